using System.Diagnostics;
using System.Globalization;
using GpuSurv.IO;

namespace GpuSurv.Bench;

/// <summary>What the benchmarks of marker screens share.</summary>
internal abstract class ScreenWorkload : Comparison
{
    protected static readonly ScreenOptions OneThread = new() { Backend = BackendKind.Cpu, Threads = 1 };

    /// <summary>
    /// Exponential times with three covariates, seen at six irregular visits. The rate sets the share of events.
    /// </summary>
    protected static Cohort Simulate(int subjects, double rate, Func<int, double>? risk = null)
    {
        var random = new Random(subjects);
        double[][] x =
        [
            .. Enumerable
                .Range(0, 3)
                .Select(_ =>
                    Enumerable
                        .Range(0, subjects)
                        .Select(_ => MathNet.Numerics.Distributions.Normal.Sample(random, 0, 1))
                        .ToArray()
                ),
        ];
        double[] left = new double[subjects];
        double[] right = new double[subjects];
        for (int i = 0; i < subjects; i++)
        {
            double time =
                -Math.Log(1 - random.NextDouble())
                / (rate * Math.Exp(0.5 * x[0][i] - 0.3 * x[1][i] + (risk?.Invoke(i) ?? 0)));
            double[] visits =
            [
                .. Enumerable.Range(1, 6).Select(visit => Math.Round(visit + 0.8 * (random.NextDouble() - 0.5), 3)),
            ];
            left[i] = visits.LastOrDefault(visit => visit < time);
            right[i] = visits.FirstOrDefault(visit => visit >= time, double.PositiveInfinity);
        }

        return new(
            left,
            right,
            [
                .. x.Select(
                    (values, j) => new Covariate($"x{j + 1}", Array.ConvertAll(values, value => Math.Round(value, 4)))
                ),
            ]
        )
        {
            Ids = [.. Enumerable.Range(0, subjects).Select(i => $"s{i}")],
        };
    }

    protected static string Write(string scratch, Cohort cohort)
    {
        string path = WriteCsv(scratch, cohort);
        File.WriteAllLines(
            path,
            [.. File.ReadAllLines(path).Select((line, row) => $"{(row == 0 ? "id" : cohort.Ids![row - 1])},{line}")]
        );
        return path;
    }

    /// <summary>
    /// Runs <see cref="ScreenOnce"/> in a new process: its seconds on the clock and on the processor, and its peak
    /// megabytes.
    /// </summary>
    protected static (double Seconds, double Processor, double Megabytes) Once(string job, string cohort, string bed)
    {
        string? output = null;
        double seconds = TimeOnce(() => output = Fresh("screen-once", job, cohort, bed));
        string[] lines = output!.Trim().Split('\n');
        Array.ForEach(lines[..^1], Console.WriteLine);
        double[] figures = [.. lines[^1].Split(' ').Select(word => double.Parse(word, CultureInfo.InvariantCulture))];
        return (seconds, figures[0], figures[1]);
    }

    protected static double ProcessorSeconds()
    {
        using var process = Process.GetCurrentProcess();
        return process.TotalProcessorTime.TotalSeconds;
    }
}

internal sealed class ScreenOnce : ScreenWorkload
{
    public override string Name => "screen-once";

    public override string Summary =>
        "screen|select COHORT BED: one whole job from files, for the other benchmarks to time.";

    public override void Run(string scratch, string[] arguments)
    {
        if (arguments is not [var job, var data, var bed])
        {
            Console.WriteLine(Summary);
            return;
        }

        Cohort cohort = CohortFile.Read(data).Cohort;
        MarkerSet markers = MarkerFile.Open(bed);
        if (job == "screen")
        {
            ScreenFile.Save(Survival.Screen(cohort, markers, OneThread), Path.Combine(scratch, "markers.tsv"));
        }
        else
        {
            FitResult fit = Survival.SelectMarkers(
                cohort,
                markers,
                new()
                {
                    Backend = BackendKind.Cpu,
                    Threads = 2,
                    Unpenalized = ["x1", "x2", "x3"],
                }
            );
            Console.WriteLine(
                $"{fit.Selection!.Path.Count} values of lambda; "
                    + $"{fit.Coefficients.Count(c => c.Estimate != 0)} selected; converged {fit.Converged}"
            );
        }

        Console.WriteLine($"{ProcessorSeconds()} {PeakMegabytes()}");
    }
}
