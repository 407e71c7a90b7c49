using System.ComponentModel;
using System.Diagnostics;
using System.Globalization;

namespace GpuSurv.Bench;

/// <summary>Times the product beside its peers in one run. Every subclass becomes a command.</summary>
internal abstract class Comparison
{
    public abstract string Name { get; }

    public abstract string Summary { get; }

    /// <param name="scratch">An empty folder, removed afterwards.</param>
    /// <param name="arguments">What followed the name on the command line.</param>
    public abstract void Run(string scratch, string[] arguments);

    /// <summary>The median seconds of some runs, after one that warms up.</summary>
    protected static double Time(Action work, int runs = 3)
    {
        work();
        return Enumerable.Range(0, runs).Select(_ => TimeOnce(work)).Order().ElementAt(runs / 2);
    }

    protected static double TimeOnce(Action work)
    {
        long start = Stopwatch.GetTimestamp();
        work();
        return Stopwatch.GetElapsedTime(start).TotalSeconds;
    }

    /// <summary>
    /// Runs a script of bench/peers on one thread, and returns the numbers that it prints; null if it cannot run here.
    /// </summary>
    protected static double[]? R(string script, params string[] arguments) =>
        Execute("Rscript", [Repository.File("bench", "peers", script), .. arguments])
            ?.Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries)
            .Select(word => double.Parse(word, CultureInfo.InvariantCulture))
            .ToArray();

    /// <summary>A program's standard output; null, with the reason printed, if it is absent or fails.</summary>
    protected static string? Execute(string program, params string[] arguments)
    {
        var start = new ProcessStartInfo(program, arguments)
        {
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        };
        start.Environment["OMP_NUM_THREADS"] = start.Environment["OPENBLAS_NUM_THREADS"] = "1";
        try
        {
            using Process process = Process.Start(start)!;
            Task<string> errors = process.StandardError.ReadToEndAsync();
            string output = process.StandardOutput.ReadToEnd();
            process.WaitForExit();
            if (process.ExitCode == 0)
                return output;
            Console.WriteLine($"{program} failed: {errors.Result.Trim().ReplaceLineEndings(" ")}");
        }
        catch (Win32Exception)
        {
            Console.WriteLine($"{program} is not installed.");
        }

        return null;
    }

    /// <summary>Prints one line: our seconds, the peer's, and how many times as fast we are.</summary>
    protected static void Print(string workload, double ours, string peer, double? theirs) =>
        Console.WriteLine(
            theirs is null
                ? $"{workload}: {ours:G3} s; {peer} not run"
                : $"{workload}: {ours:G3} s; {peer} {theirs:G3} s; ratio {theirs / ours:N2}"
        );

    /// <summary>The most memory that this process has held, in MB.</summary>
    protected static double PeakMegabytes()
    {
        using var process = Process.GetCurrentProcess();
        return process.PeakWorkingSet64 / 1e6;
    }

    /// <summary>
    /// Runs this program again with other arguments, as a fresh process is needed to measure peak memory.
    /// </summary>
    protected static string? Fresh(params string[] arguments) =>
        Execute("dotnet", [typeof(Comparison).Assembly.Location, .. arguments]);

    protected static string WriteCsv(string scratch, Cohort cohort)
    {
        string path = Path.Combine(scratch, "cohort.csv");
        using var writer = new StreamWriter(path);
        writer.WriteLine(string.Join(',', ["left", "right", .. cohort.Covariates.Select(covariate => covariate.Name)]));
        for (int row = 0; row < cohort.Count; row++)
        {
            writer.WriteLine(
                $"{cohort.Left[row]},{(double.IsFinite(cohort.Right[row]) ? cohort.Right[row] : "Inf")},{string.Join(',', cohort.Covariates.Select(c => c.Values[row]))}"
            );
        }
        return path;
    }
}
