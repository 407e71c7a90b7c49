using System.Runtime.InteropServices;
using GpuSurv.Cli;

using var stop = new CancellationTokenSource();
var terminal = Streams.OfProcess();
using var interrupt = PosixSignalRegistration.Create(PosixSignal.SIGINT, Stop);
using var terminate = PosixSignalRegistration.Create(PosixSignal.SIGTERM, Stop);

// SIGXFSZ would end the process in silence. Once it is handled, the write that passes the limit on file size fails with
// an error instead. The handler is never removed, since the signal may be delivered after that error has ended the run.
const PosixSignal FileTooLarge = (PosixSignal)25;
if (!OperatingSystem.IsWindows())
    GCHandle.Alloc(PosixSignalRegistration.Create(FileTooLarge, signal => signal.Cancel = true));
return Tool.Run(args, terminal, stop.Token);

// The job usually stops itself. If it is inside one long step, the process ends anyway; cancelling has removed any
// draft files.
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
    {
        IsBackground = true,
    }.Start();
}
