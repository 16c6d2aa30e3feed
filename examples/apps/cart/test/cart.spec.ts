// @vitest-environment jsdom
import '@angular/compiler';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { HttpTestingController, provideHttpClientTesting } from '@angular/common/http/testing';
import { TestBed } from '@angular/core/testing';
import { BrowserTestingModule, platformBrowserTesting } from '@angular/platform-browser/testing';
import { fileStorage } from 'rxjs-stateful/node';
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { CartComponent } from '../src/cart.component';
import { CartService } from '../src/cart.service';
import { CartService as CartServiceBefore } from '../src/cart.service.before';
import { CART_STORAGE } from '../src/storage';

TestBed.initTestEnvironment(BrowserTestingModule, platformBrowserTesting());

const PATIENCE = { timeout: 10_000, interval: 5 };
let directory: string;

/** Destroys the application, if there is one, and starts another. Files stand in for IndexedDB, which jsdom lacks. */
function restart(): void {
  TestBed.resetTestingModule();
  TestBed.configureTestingModule({
    providers: [provideHttpClientTesting(), { provide: CART_STORAGE, useValue: fileStorage(directory) }],
  });
}

function request(product: string) {
  return vi.waitFor(() => TestBed.inject(HttpTestingController).expectOne(`/products/${product}.json`), PATIENCE);
}

async function answer(product: string, price: number): Promise<void> {
  (await request(product)).flush({ price });
}

beforeEach(() => {
  directory = mkdtempSync(join(tmpdir(), 'cart-'));
  restart();
});

afterEach(async () => {
  TestBed.resetTestingModule();
  // The job gives up its storage once it has written its last checkpoint.
  const lease = await vi.waitFor(async () => fileStorage(directory).acquire(), PATIENCE);
  await lease.release();
  rmSync(directory, { recursive: true });
});

describe.each([
  ['before', CartServiceBefore],
  ['after', CartService],
])('the service %s', (_name, service) => {
  it('applies commands in order, and leaves out a product with no price', async () => {
    const cart = TestBed.inject<CartService | CartServiceBefore>(service);
    for (const product of ['tea', 'mug', 'ghost', 'tea']) cart.add(product);
    cart.remove('mug');

    await answer('tea', 450);
    expect(cart.total()).toBe(450);
    await answer('mug', 1200);
    expect(cart.total()).toBe(1650);
    (await request('ghost')).flush('', { status: 404, statusText: 'Not Found' });
    expect(cart.total()).toBe(1650);
    await answer('tea', 450);
    expect(cart.lines()).toEqual([{ product: 'tea', quantity: 2, price: 450 }]);
  });
});

describe('after a restart', () => {
  it('the page shows the cart, with no click', async () => {
    TestBed.inject(CartService).add('tea');
    await answer('tea', 450);

    restart();
    const page: HTMLElement = TestBed.createComponent(CartComponent).nativeElement;
    await vi.waitFor(() => expect(page.querySelector('output')?.textContent).toBe('$4.50'), PATIENCE);
    expect(page.querySelector('li')?.textContent).toContain('1 × tea');
  });

  it('an unanswered request is made again, and the commands behind it follow', async () => {
    const cart = TestBed.inject(CartService);
    for (const product of ['tea', 'mug', 'tea']) cart.add(product);
    await answer('tea', 450);
    const unanswered = await request('mug');

    restart();
    const restored = TestBed.inject(CartService);
    await answer('mug', 1200);
    await answer('tea', 450);
    expect(unanswered.cancelled).toBe(true);
    expect(restored.total()).toBe(2100);
  });
});
