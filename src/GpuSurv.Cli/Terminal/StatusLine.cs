namespace GpuSurv.Cli;

/// <summary>Standard error: messages, and a progress bar that they overwrite. Safe to call from any thread.</summary>
internal sealed class StatusLine(Streams streams) : IProgress<JobProgress>
{
    private const int BarWidth = 24;
    private const int RedrawMilliseconds = 100;

    private readonly Lock gate = new();
    private long nextDraw;
    private int drawn;

    public void Report(JobProgress value)
    {
        lock (gate)
        {
            if (Environment.TickCount64 < nextDraw)
                return;
            nextDraw = Environment.TickCount64 + RedrawMilliseconds;
            double share = value.Total > 0 ? Math.Clamp((double)value.Done / value.Total, 0, 1) : 0;
            string line = $"{value.Stage} [{new string('#', (int)(share * BarWidth)).PadRight(BarWidth, '.')}] {value.Done}/{value.Total}";
            streams.Error.Write($"\r{Streams.Harmless(line).PadRight(drawn)}");
            drawn = line.Length;
        }
    }

    public void WriteLine(string message)
    {
        lock (gate)
        {
            Clear();
            streams.Error.WriteLine(Streams.Harmless(message));
        }
    }

    public void Clear()
    {
        lock (gate)
        {
            if (drawn > 0)
                streams.Error.Write($"\r{new string(' ', drawn)}\r");
            drawn = 0;
        }
    }
}
