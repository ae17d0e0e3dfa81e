import { Command, Option } from 'commander';
import { Processes } from '../support/processes.ts';
import { generateDataset } from './generate/dataset.ts';
import { listCaseFiles, record } from './harness/case-file.ts';
import { Differential, QUERIES_PER_DATASET, STORAGE_STATES, type StorageState } from './harness/differential.ts';
import { LineDifferential } from './harness/line-differential.ts';
import { Report } from './harness/report.ts';
import { startOracle, startTarget, TARGETS, type TargetName } from './harness/servers.ts';
import { SUITES } from './suites.ts';

interface Options {
  readonly seed: number;
  readonly count: number;
  readonly suite: string;
  readonly target: TargetName;
  readonly storage: StorageState;
  readonly with?: string[];
  readonly without?: string[];
  readonly show: number;
}

const processes = new Processes();
const report = new Report();
const program = new Command('test/compat/run').description('Compares Tidemark with the influxd on the PATH.');

const storageOption = new Option('--storage <state>', 'where the data is').choices(STORAGE_STATES).default('memory');

function comparing(name: string, description: string): Command {
  return program
    .command(name)
    .description(description)
    .option('--seed <n>', 'the first seed', Number, 1)
    .addOption(new Option('--target <name>', 'one process, or three nodes').choices(TARGETS).default('serve'));
}

function conclude({ show }: Options): void {
  console.log(report.describe(show));
  process.exitCode = report.differenceCount > 0 ? 1 : 0;
}

comparing('queries', `compare generated queries, ${QUERIES_PER_DATASET} for each seed`)
  .addOption(storageOption)
  .option('--count <n>', 'how many queries', Number, 1000)
  .addOption(new Option('--suite <name>', 'which statements').choices(Object.keys(SUITES)).default('select'))
  .option('--with <features...>', 'only queries that have all of these features')
  .option('--without <features...>', 'only queries that have none of these features')
  .option('--show <n>', 'how many kinds of difference to print', Number, 15)
  .action(async (options: Options) => {
    const differential = new Differential(processes, await startTarget(processes, options.target), report);
    await differential.run({
      ...options,
      generate: SUITES[options.suite],
      wanted: options.with,
      unwanted: options.without,
    });
    conclude(options);
  });

comparing('lines', 'compare the replies to generated line protocol, and what it stores')
  .option('--count <n>', 'how many requests', Number, 1000)
  .option('--show <n>', 'how many kinds of difference to print', Number, 15)
  .action(async (options: Options) => {
    const [oracleUrl, target] = await Promise.all([startOracle(processes), startTarget(processes, options.target)]);
    await new LineDifferential(oracleUrl, target.urls, report).run(options.seed, options.count);
    conclude(options);
  });

comparing('ask', "print both answers to queries about one seed's data")
  .addOption(storageOption)
  .argument('<queries...>')
  .action(async (texts: string[], options: Options) => {
    const differential = new Differential(processes, await startTarget(processes, options.target), report);
    for (const [index, answers] of (await differential.ask(options.seed, options.storage, texts)).entries()) {
      const [expected, actual] = answers.map((answer) => answer.join('\n'));
      console.log(`\n${texts[index]}`);
      console.log(expected === actual ? `Both:\n${expected}` : `InfluxDB:\n${expected}\nTidemark:\n${actual}`);
    }
  });

program
  .command('data')
  .description("print one seed's data as the start of a case file")
  .argument('<seed>', 'the seed', Number)
  .action((seed: number) => {
    const { setup, database, earlier, later } = generateDataset(seed);
    console.log(`query DROP DATABASE db; ${setup.replaceAll(database, 'db')}`);
    for (const { policy, lines } of [...earlier, ...later]) console.log([`write?rp=${policy}`, ...lines].join('\n| '));
  });

program
  .command('record')
  .description("rewrite the answers in case files with InfluxDB's")
  .argument('[files...]', 'all of test/compat/cases if none is named')
  .action(async (files: string[]) => {
    const oracleUrl = await startOracle(processes);
    for (const file of files.length > 0 ? files : listCaseFiles()) console.log(await record(oracleUrl, file));
  });

for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => processes.dispose().then(() => process.exit(1)));
try {
  await program.parseAsync();
} finally {
  await processes.dispose();
}
