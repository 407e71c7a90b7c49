using System.Runtime.InteropServices;
using GpuSurv.Cli;

using var stop = new CancellationTokenSource();
var terminal = Streams.OfProcess();
using var interrupt = PosixSignalRegistration.Create(PosixSignal.SIGINT, Stop);
using var terminate = PosixSignalRegistration.Create(PosixSignal.SIGTERM, Stop);
return Tool.Run(args, terminal, stop.Token);

// The job usually stops itself. If it is inside one long step, the process ends anyway; cancelling has removed any draft files.
void Stop(PosixSignalContext signal)
{
    signal.Cancel = true;
    stop.Cancel();
    new Thread(() =>
    {
        Thread.Sleep(TimeSpan.FromSeconds(1));
        terminal.Error.WriteLine(Tool.Interrupted);
        Environment.Exit(ExitCode.Failed);
    })
    { IsBackground = true }.Start();
}
