/** Shows a page to whoever sits at the terminal. It never fails: without a browser, the printed address must do. */
export async function openInBrowser(url: string): Promise<void> {
  if (!process.stdout.isTTY || process.env.CI) return;
  const { default: open } = await import('open');
  await open(url).catch(() => undefined);
}
