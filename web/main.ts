import { App } from './shell/app';

new App().start();
