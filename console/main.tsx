import { render } from 'preact';
import { App } from './app.tsx';
import { followTheme } from './ui/theme.ts';

followTheme();
render(<App />, document.body.appendChild(document.createElement('div')));
