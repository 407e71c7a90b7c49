using GpuSurv.Catalog;
using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>
/// In a small job, compiling the code takes longer than running it. Fitting made-up data, and writing a made-up result
/// to nowhere, compiles it on a spare core while the input is read. Nothing of either is kept or shown.
/// </summary>
internal static class Rehearsal
{
    private static int started;

    public static void Start(Invocation invocation) => Start(invocation, () =>
        {
            Fit();
            if (invocation.Has(Flags.Out))
                Write(invocation, Stream.Null);
        });

    /// <summary>Does nothing without a spare core, or after the first call of the process.</summary>
    public static void Start(Invocation invocation, Action rehearse)
    {
        bool hasSpareCore = (invocation.Integer(Flags.Threads) ?? Environment.ProcessorCount) > 1;
        if (!hasSpareCore || Interlocked.Exchange(ref started, 1) != 0)
            return;
        Task.Factory.StartNew(rehearse, CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default);
    }

    public static FitResult Fit() => Survival.Fit(Cohort(), new() { Backend = BackendKind.Cpu, Threads = 1 });

    /// <summary>Enough subjects for the default model's cuts to be checked.</summary>
    public static Cohort Cohort()
    {
        const int Subjects = 64;
        const int Visits = 8;
        double[] left = new double[Subjects];
        double[] right = new double[Subjects];
        double[] marker = new double[Subjects];
        for (int i = 0; i < Subjects; i++)
        {
            left[i] = i % Visits;
            right[i] = i % 3 == 0 ? double.PositiveInfinity : left[i] + 1;
            marker[i] = i % 5;
        }

        string[] ids = [.. Enumerable.Range(0, Subjects).Select(i => $"s{i}")];
        return new Cohort(left, right, [new("marker", marker)]) { Ids = ids };
    }

    public static void Write(Invocation invocation, Stream sink) =>
        Write(new FitRun(Sample()) { Summary = new("", "", "", 2, 2) }.ToOutcome(invocation), invocation, sink);

    public static void Write(Outcome outcome, Invocation invocation, Stream sink)
    {
        sink.Write(System.Text.Encoding.UTF8.GetBytes(outcome.Report!().Render(outcome, invocation) + outcome.Text()));
        StrictJson.Write(outcome.Json(), sink);
        foreach (var file in outcome.Files)
            file.Write(sink);
    }

    private static FitResult Sample() =>
        new()
        {
            Model = FamilyCatalog.Default.Name,
            Backend = "cpu",
            Converged = true,
            Subjects = 2,
            Events = 1,
            LogLikelihood = -1,
            Coefficients =
            [
                new("a", 1)
                {
                    Lower = 0,
                    Upper = 2,
                    SelectionFrequency = 1,
                },
                new("b", 0.5) { SelectionFrequency = 0.5 },
            ],
            BaselineAtMeans = new PiecewiseBaseline([1], [1, 1]),
            Covariance = new(
                [0],
                [
                    [1],
                ]
            ),
            Selection = new(
                PenaltyKind.Lasso,
                0.1,
                [new(1, 0, -2, [0, 0]) { CrossValidation = -3 }, new(0.1, 2, -1, [1, 0.5]) { CrossValidation = -2 }]
            )
            {
                Tune = TuningRule.CrossValidation,
            },
        };
}
