using System.Diagnostics;
using GpuSurv.Data;

namespace GpuSurv.Cli;

/// <summary>
/// Standard error: messages, and progress. A terminal gets a bar that messages overwrite, with a clock that runs even
/// while one long step reports nothing. A log gets a line now and then. Safe to call from any thread.
/// </summary>
internal sealed class StatusLine(Streams streams) : IProgress<JobProgress>, IDisposable
{
    private const int BarWidth = 24;
    private const int RedrawMilliseconds = 100;

    private static readonly TimeSpan TickInterval = TimeSpan.FromSeconds(0.5);
    private static readonly TimeSpan ClockFrom = TimeSpan.FromSeconds(2);

    // Lines in a log come at doubling gaps, so that a job of days does not fill it.
    private static readonly TimeSpan FirstGap = TimeSpan.FromSeconds(10);
    private static readonly TimeSpan LongestGap = TimeSpan.FromMinutes(10);

    private readonly Lock gate = new();
    private readonly Stopwatch clock = Stopwatch.StartNew();
    private ManualResetEventSlim? stopped;
    private string? activity;
    private JobProgress? latest;
    private TimeSpan elapsed;
    private TimeSpan nextLine = FirstGap;
    private long nextDraw;
    private int drawnLength;

    /// <summary>
    /// Shows progress until <see cref="Clear"/>. The activity, such as "Writing", stands wherever no stage is under
    /// way.
    /// </summary>
    public void Begin(string what)
    {
        lock (gate)
        {
            activity = what;
            latest = null;
            if (stopped is not null || !streams.HasClock)
                return;

            // A thread of its own, since the job may keep every thread of the pool busy.
            var signal = new ManualResetEventSlim();
            stopped = signal;
            new Thread(() => KeepTime(signal)) { IsBackground = true }.Start();
        }
    }

    public void Report(JobProgress value)
    {
        lock (gate)
        {
            latest = value;
            if (streams.ErrorIsTerminal && value.Total > 1 && Environment.TickCount64 >= nextDraw)
                Draw(Describe(value));
        }
    }

    /// <summary>Shows where the job stands after so long.</summary>
    public void Tick(TimeSpan time)
    {
        lock (gate)
        {
            elapsed = time;
            if (activity is null || time < (streams.ErrorIsTerminal ? ClockFrom : nextLine))
                return;
            string line =
                latest is { } stage && (stage.Total <= 0 || stage.Done < stage.Total) ? Describe(stage) : activity;
            if (streams.ErrorIsTerminal)
            {
                Draw(line);
                return;
            }

            streams.Error.WriteLine(Streams.Harmless(WithClock(line)));
            nextLine = time + (time < LongestGap ? time : LongestGap);
        }
    }

    public void WriteLine(string message)
    {
        lock (gate)
        {
            Wipe();
            streams.Error.WriteLine(Streams.Harmless(message));
        }
    }

    /// <summary>Ends the progress, so that results can be printed.</summary>
    public void Clear()
    {
        lock (gate)
        {
            Wipe();
            activity = null;
        }
    }

    public void Dispose()
    {
        Clear();
        stopped?.Set();
    }

    // A stage of one piece, or of unknown length, has no share to show.
    private static string Describe(JobProgress value)
    {
        if (value.Total <= 1)
            return value.Done > value.Total ? $"{value.Stage} {value.Done}" : value.Stage;
        double share = Math.Clamp((double)value.Done / value.Total, 0, 1);
        return $"{value.Stage} [{new string('#', (int)(share * BarWidth)).PadRight(BarWidth, '.')}] "
            + $"{value.Done}/{value.Total}";
    }

    private void KeepTime(ManualResetEventSlim signal)
    {
        try
        {
            while (!signal.Wait(TickInterval))
                Tick(clock.Elapsed);
        }
        catch (Exception error) when (WriteFailure.Cause(error) is not null)
        {
            // A log that is full or closed is no reason to lose the job.
        }
    }

    private string WithClock(string line) =>
        elapsed < ClockFrom ? line : $"{line}  {(int)elapsed.TotalMinutes}:{elapsed.Seconds:00}";

    private void Draw(string stage)
    {
        string line = Streams.Harmless(WithClock(stage));
        streams.Error.Write($"\r{line.PadRight(drawnLength)}");
        drawnLength = line.Length;
        nextDraw = Environment.TickCount64 + RedrawMilliseconds;
    }

    private void Wipe()
    {
        if (drawnLength > 0)
            streams.Error.Write($"\r{new string(' ', drawnLength)}\r");
        drawnLength = 0;
    }
}
