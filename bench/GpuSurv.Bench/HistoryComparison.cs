using GpuSurv.Engine.Samples;
using GpuSurv.Studies;

namespace GpuSurv.Bench;

internal sealed class HistoryComparison : Comparison
{
    private const int Values = 5;
    private const int Visits = 4;
    private const double End = 2;
    private const double BaseRate = 0.7;

    private static readonly FitOptions Cox = new()
    {
        Backend = BackendKind.Cpu,
        Threads = 1,
        Model = new TransformationModel(),
    };

    public override string Name => "history";

    public override string Summary =>
        "the Cox model with a covariate that takes five values a subject at continuous times, on one thread";

    public override void Run(string scratch, string[] arguments)
    {
        double small = Measure(10_000);
        double large = Measure(100_000);
        Console.WriteLine(
            $"Ten times the subjects take {large / small:N1} times as long. These fits include standard errors."
        );
    }

    private static double Measure(int subjects)
    {
        Cohort cohort = Draw(subjects);
        FitResult? fit = null;
        double seconds = Time(() => fit = Survival.Fit(cohort, Cox), runs: 5);
        Console.WriteLine(
            $"{subjects:N0} subjects: {seconds:G3} s; converged: {fit!.Converged}; "
                + $"estimate {fit.Coefficients[1].Estimate:F3} for -0.5"
        );
        return seconds;
    }

    internal static Cohort Draw(int subjects)
    {
        var random = new RandomSource(1, 0);
        double[] left = new double[subjects];
        double[] right = new double[subjects];
        double[] fixedValues = new double[subjects];
        List<double> starts = [];
        List<double> changing = [];
        for (int i = 0; i < subjects; i++)
        {
            fixedValues[i] = random.Normal();
            double[] changes = [0, .. random.Times(Values - 1, 0, End), double.PositiveInfinity];
            double time = double.PositiveInfinity;
            for (int k = 0; k < Values; k++)
            {
                starts.Add(changes[k]);
                changing.Add(random.Normal());

                // The hazard is constant between changes, so each stretch draws its own waiting time.
                double candidate =
                    changes[k]
                    + random.Exponential() / (BaseRate * Math.Exp(0.5 * fixedValues[i] - 0.5 * changing[^1]));
                time = candidate <= changes[k + 1] ? Math.Min(time, candidate) : time;
            }

            (left[i], right[i]) = SimulatedVisits.Bracket(time, random.Times(Visits, 0, End));
        }

        string[] ids = [.. Enumerable.Range(1, subjects).Select(id => $"{id}")];
        var history = new CovariateHistory(
            [.. ids.SelectMany(id => Enumerable.Repeat(id, Values))],
            starts,
            [new("z", changing)]
        );
        return new(left, right, [new("x", fixedValues)]) { Ids = ids, History = history };
    }
}
