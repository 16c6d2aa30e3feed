// Without the Angular CLI, templates are compiled in the page.
import '@angular/compiler';
import { bootstrapApplication } from '@angular/platform-browser';
import { CartComponent } from './cart.component';

await bootstrapApplication(CartComponent);
