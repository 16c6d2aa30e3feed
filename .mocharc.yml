node-option: [import=tsx]
spec: ['marbles/**/*.spec.ts', 'test/**/*.spec.ts']
ignore: ['test/integration/**', 'test/package/**', '**/node_modules/**']
parallel: true
jobs: 2
reporter: dot
timeout: 60000
