import { type Answer, Client } from '../../support/client.ts';

/** A client that logs in. */
export class UserClient extends Client {
  constructor(
    url: string,
    readonly user: string,
    readonly password: string,
  ) {
    super(url);
  }

  override request(path: string, parameters = {}, init?: RequestInit): Promise<Answer> {
    return super.request(path, { ...parameters, u: this.user, p: this.password }, init);
  }
}
