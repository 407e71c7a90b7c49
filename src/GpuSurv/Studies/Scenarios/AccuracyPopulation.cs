using GpuSurv.Engine.Samples;
using GpuSurv.Runtime.Jobs;
using MathNet.Numerics.RootFinding;

namespace GpuSurv.Studies.Scenarios;

/// <summary>
/// The population of section 5 of Wu and Cook (2020). The event time is Weibull given x1 and x2, with its median at 1.
/// Visits depend on x1 and x3, and go on until 90% have had the event.
/// </summary>
internal sealed class AccuracyPopulation
{
    public const double Landmark = 1;
    public const double Shape = 1.25;

    private static readonly double Effect1 = Math.Log(2);
    private static readonly double Effect2 = Math.Log(1.5);

    private readonly bool binary;
    private readonly double correlation;
    private readonly double gapShape;
    private readonly double visitEffect1;
    private readonly double visitEffect3;
    private readonly double visitRate;

    // The distribution of the linear predictor, rising.
    private readonly (double Score, double Share)[] scores;

    /// <param name="binary">Whether the covariates are fair coins, and not standard normal.</param>
    /// <param name="correlation">Of x2 and x3.</param>
    /// <param name="visits">The length of the study over the mean gap, averaged over subjects.</param>
    /// <param name="gapShape">The shape of the gamma gaps between visits; 1 for a Poisson process.</param>
    public AccuracyPopulation(bool binary = false, double correlation = 0, double visits = 10, double gapShape = 1)
    {
        this.binary = binary;
        this.correlation = correlation;
        this.gapShape = gapShape;
        (visitEffect1, visitEffect3) = binary ? (Math.Log(2), Math.Log(2.5)) : (Math.Log(1.1), Math.Log(1.5));
        scores = binary ? [(0, 0.25), (Effect2, 0.25), (Effect1, 0.25), (Effect1 + Effect2, 0.25)] : NormalScores();
        double HazardAt(double survival) =>
            Brent.FindRoot(
                hazard => scores.Sum(s => s.Share * Math.Exp(-hazard * Math.Exp(s.Score))) - survival,
                0,
                100,
                1e-12
            );
        Rate = Math.Pow(HazardAt(0.5), 1 / Shape) / Landmark;
        End = Math.Pow(HazardAt(0.1), 1 / Shape) / Rate;
        double MeanRatio(double effect) => binary ? (1 + Math.Exp(effect)) / 2 : Math.Exp(effect * effect / 2);
        visitRate = visits / (End * MeanRatio(visitEffect1) * MeanRatio(visitEffect3));
    }

    public double Rate { get; }

    /// <summary>The close of the study.</summary>
    public double End { get; }

    /// <summary>The accuracy of the true model at the landmark.</summary>
    public (double PredictionError, double Brier, double Auc) Truth()
    {
        double error = 0;
        double brier = 0;
        double concordant = 0;
        double free = 0;
        foreach (var (score, share) in scores)
        {
            double survival = Math.Exp(-Math.Pow(Rate * Landmark, Shape) * Math.Exp(score));
            error += share * Math.Min(survival, 1 - survival);
            brier += share * survival * (1 - survival);
            concordant += share * (1 - survival) * (free + share * survival / 2);
            free += share * survival;
        }

        return (error, brier, concordant / (free * (1 - free)));
    }

    /// <summary>A cohort with the covariates of the event, and a follow-up with those of the visits.</summary>
    public Cohort Draw(int subjects, RandomSource random)
    {
        MemoryBudget.Require(
            (long)(subjects * 100 * (2 + visitRate * End)),
            $"A data set of {subjects:N0} subjects with their visits",
            "Use fewer of either."
        );
        double[] left = new double[subjects];
        double[] right = new double[subjects];
        double[] x1 = new double[subjects];
        double[] x2 = new double[subjects];
        double[] x3 = new double[subjects];
        double[][] visits = new double[subjects][];
        double Next() => binary ? random.Index(2) : random.Normal();
        for (int i = 0; i < subjects; i++)
        {
            (x1[i], x2[i]) = (Next(), Next());
            x3[i] = binary
                ? (random.Bernoulli((1 + correlation) / 2) ? x2[i] : 1 - x2[i])
                : correlation * x2[i] + Math.Sqrt(1 - correlation * correlation) * Next();
            double rate = gapShape * visitRate * Math.Exp(visitEffect1 * x1[i] + visitEffect3 * x3[i]);
            visits[i] = RenewalTimes(random, rate);
            (left[i], right[i]) = SimulatedVisits.Bracket(
                random.Weibull(Shape, Rate, Effect1 * x1[i] + Effect2 * x2[i]),
                visits[i]
            );
        }

        return new(left, right, [new("x1", x1), new("x2", x2)])
        {
            FollowUp = new(visits)
            {
                Ends = [.. Enumerable.Repeat(End, subjects)],
                VisitCovariates = [new("x1", x1), new("x3", x3)],
            },
        };
    }

    /// <summary>A trapezoid rule over 8 standard deviations each way.</summary>
    private static (double Score, double Share)[] NormalScores()
    {
        const double Step = 1e-3;
        const int StepsEachWay = 8000;
        double deviation = double.Hypot(Effect1, Effect2);
        IEnumerable<double> nodes = Enumerable.Range(-StepsEachWay, 2 * StepsEachWay + 1).Select(k => k * Step);
        return [.. nodes.Select(z => (z * deviation, Step * MathNet.Numerics.Distributions.Normal.PDF(0, 1, z)))];
    }

    /// <summary>Visits with gamma gaps until the close of the study.</summary>
    private double[] RenewalTimes(RandomSource random, double rate)
    {
        // A gap can be too short to show in a double, and visits must still rise.
        double After(double time) => Math.Max(Math.BitIncrement(time), time + random.Gamma(gapShape, rate));
        List<double> times = [];
        for (double time = After(0); time <= End; time = After(time))
            times.Add(time);
        return [.. times];
    }
}
