import { execFileSync, spawn, type ChildProcess } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { closeSync, existsSync, mkdtempSync, openSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

const pom = fileURLToPath(new URL('pom.xml', import.meta.url));
const jars = fileURLToPath(new URL('target/dependency', import.meta.url));
const java = ['-Xmx1g', '-XX:+UseSerialGC', '-XX:TieredStopAtLevel=1', '-cp', join(jars, '*')];

/** A real Kafka broker in KRaft mode, on loopback, with its data in a temporary folder. */
export class Broker {
  private process?: ChildProcess;
  private readonly killOnExit = (): void => {
    this.process?.kill('SIGKILL');
    rmSync(this.directory, { recursive: true, force: true, maxRetries: 5 });
  };

  private constructor(
    readonly address: string,
    private readonly directory: string,
  ) {}

  static async start(): Promise<Broker> {
    fetchJars();
    const [port, controllerPort] = await freePorts(2);
    const directory = mkdtempSync(join(tmpdir(), 'kafka-'));
    const properties = join(directory, 'server.properties');
    writeFileSync(properties, settings(directory, port, controllerPort));
    const clusterId = `--cluster-id=${randomBytes(16).toString('base64url')}`;
    execFileSync('java', [...java, 'kafka.tools.StorageTool', 'format', clusterId, '-c', properties], {
      stdio: 'pipe',
    });
    const broker = new Broker(`127.0.0.1:${port}`, directory);
    process.on('exit', broker.killOnExit);
    await broker.launch();
    return broker;
  }

  /** Kills the broker without warning and starts it again on the same data. */
  async restart(): Promise<void> {
    await this.kill();
    await this.launch();
  }

  async stop(): Promise<void> {
    await this.kill();
    process.off('exit', this.killOnExit);
    rmSync(this.directory, { recursive: true, force: true });
  }

  private get isRunning(): boolean {
    return this.process?.exitCode === null && this.process.signalCode === null;
  }

  private async launch(): Promise<void> {
    const logPath = join(this.directory, 'broker.log');
    const log = openSync(logPath, 'w');
    this.process = spawn('java', [...java, 'kafka.Kafka', join(this.directory, 'server.properties')], {
      stdio: ['ignore', log, log],
    });
    closeSync(log);
    tieToThisProcess(this.process);
    const deadline = Date.now() + 300_000;
    while (!readFileSync(logPath, 'utf8').includes('Kafka Server started')) {
      if (!this.isRunning || Date.now() > deadline) {
        throw new Error(`The broker did not start:\n${readFileSync(logPath, 'utf8').slice(-4_000)}`);
      }
      await sleep(100);
    }
  }

  private async kill(): Promise<void> {
    if (!this.isRunning) return;
    this.process!.kill('SIGKILL');
    await once(this.process!, 'exit');
  }
}

/** A signal or a crash ends this process with no exit event, but it does close the pipe that the watchdog reads. */
export function tieToThisProcess(child: ChildProcess): void {
  const script = `read line; kill -9 ${String(child.pid)}`;
  const watchdog = spawn('sh', ['-c', script], { stdio: ['pipe', 'ignore', 'ignore'], detached: true });
  child.once('exit', () => watchdog.kill('SIGKILL'));
}

function fetchJars(): void {
  if (existsSync(jars) && statSync(jars).mtimeMs > statSync(pom).mtimeMs) return;
  rmSync(jars, { recursive: true, force: true });
  execFileSync('mvn', ['--batch-mode', '--quiet', '--file', pom, 'dependency:copy-dependencies'], { stdio: 'inherit' });
}

async function freePorts(count: number): Promise<number[]> {
  const servers = Array.from({ length: count }, () => createServer().listen(0, '127.0.0.1'));
  await Promise.all(servers.map((server) => once(server, 'listening')));
  const ports = servers.map((server) => (server.address() as AddressInfo).port);
  await Promise.all(servers.map((server) => once(server.close(), 'close')));
  return ports;
}

const settings = (directory: string, port: number, controllerPort: number) => `
node.id=1
process.roles=broker,controller
listeners=PLAINTEXT://127.0.0.1:${port},CONTROLLER://127.0.0.1:${controllerPort}
advertised.listeners=PLAINTEXT://127.0.0.1:${port}
controller.listener.names=CONTROLLER
controller.quorum.voters=1@127.0.0.1:${controllerPort}
log.dirs=${join(directory, 'data')}
auto.create.topics.enable=false
offsets.topic.num.partitions=1
offsets.topic.replication.factor=1
transaction.state.log.num.partitions=1
transaction.state.log.replication.factor=1
transaction.state.log.min.isr=1
group.initial.rebalance.delay.ms=0
group.min.session.timeout.ms=1000
broker.heartbeat.interval.ms=500
broker.session.timeout.ms=4000
group.consumer.min.heartbeat.interval.ms=200
group.consumer.heartbeat.interval.ms=200
log.cleaner.dedupe.buffer.size=8388608
`;
