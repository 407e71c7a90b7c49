using GpuSurv.Catalog;
using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>
/// In a small job, compiling the code that writes the results takes as long as the fit. Writing a made-up result to
/// nowhere compiles it on a spare core meanwhile. Nothing of that result is kept or shown.
/// </summary>
internal static class Rehearsal
{
    private static int started;

    public static void Start(Invocation invocation)
    {
        if (
            invocation.Has(Flags.Out)
            && (invocation.Integer(Flags.Threads) ?? Environment.ProcessorCount) > 1
            && Interlocked.Exchange(ref started, 1) == 0
        )
        {
            Task.Factory.StartNew(
                () => Write(invocation, Stream.Null),
                CancellationToken.None,
                TaskCreationOptions.LongRunning,
                TaskScheduler.Default
            );
        }
    }

    public static void Write(Invocation invocation, Stream sink)
    {
        var outcome = new FitRun(Sample()) { Summary = new("", "", "", 2, 2) }.ToOutcome(invocation);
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
