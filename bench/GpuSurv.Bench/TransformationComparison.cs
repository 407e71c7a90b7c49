using GpuSurv.Engine.Samples;
using GpuSurv.Studies;

namespace GpuSurv.Bench;

internal sealed class TransformationComparison : Comparison
{
    private static readonly FitOptions Cox = new()
    {
        Backend = BackendKind.Cpu,
        Threads = 1,
        Model = new TransformationModel(),
    };

    public override string Name => "transformation";

    public override string Summary =>
        "the Cox model with a free baseline, 5 covariates and continuous visit times, on one thread, "
        + "beside icenReg's ic_sp";

    public override void Run(string scratch, string[] arguments)
    {
        if (arguments is [var count])
        {
            Survival.Fit(Draw(int.Parse(count, null)), Cox);
            Console.WriteLine($"{count} subjects: peak memory of the process {PeakMegabytes():N0} MB");
            return;
        }

        double small = Compare(scratch, 10_000, 0);
        double large = Compare(scratch, 100_000, 0);
        Console.WriteLine(
            $"Ten times the subjects take {large / small:N1} times as long. "
                + "These fits include standard errors, and icenReg's do not."
        );
        Compare(scratch, 1000, 100);
        foreach (string subjects in (string[])["1000", "10000", "100000"])
            Console.Write(Fresh(Name, subjects));
    }

    private static double Compare(string scratch, int subjects, int replicates)
    {
        Cohort cohort = Draw(subjects);
        FitResult? fit = null;
        double ours = Time(() => fit = Survival.Fit(cohort, Cox with { Bootstrap = replicates }));
        double[]? theirs = R("ic-sp.R", WriteCsv(scratch, cohort), $"{replicates}");
        Print($"{subjects:N0} subjects, {replicates} replicates", ours, "ic_sp", theirs?[0]);
        Console.WriteLine(
            $"  converged: {fit!.Converged}"
                + (theirs is null ? "" : $"; our log-likelihood less ic_sp's: {fit.LogLikelihood - theirs[1]:G3}")
        );
        return ours;
    }

    /// <summary>Weibull event times, seen at six visits at uniform times.</summary>
    internal static Cohort Draw(int subjects)
    {
        var random = new RandomSource(1, 0);
        double[] effects = [0.5, -0.5, 0.25, -0.25, 0];
        double[] left = new double[subjects];
        double[] right = new double[subjects];
        double[][] columns = Array.ConvertAll(effects, _ => new double[subjects]);
        for (int i = 0; i < subjects; i++)
        {
            double predictor = effects.Select((effect, j) => effect * (columns[j][i] = random.Normal())).Sum();
            (left[i], right[i]) = SimulatedVisits.Bracket(random.Weibull(1.5, 1, predictor), random.Times(6, 0, 2));
        }

        return new(left, right, [.. columns.Select((values, j) => new Covariate($"x{j + 1}", values))]);
    }
}
