using GpuSurv.Engine.Samples;
using MathNet.Numerics.RootFinding;

namespace GpuSurv.Studies.Scenarios;

/// <summary>
/// Two registries of one population with median event time 1 (Wu 2016, section 2.6.3). One recruits subjects still free
/// of the event at a quartile of the event time, and follows them; the other recruits those who have had it by such a
/// quartile, and takes their times as exact, from medical records (section 2.6.1).
/// </summary>
internal sealed class TruncatedScenario : SelectionScenario
{
    // The marginal distribution sums over every pattern of the covariates with an effect.
    private const int MostSignals = 16;

    private static readonly DesignOption LeftTruncated = new(
        "left-truncated",
        "400",
        "The number of subjects recruited free of the event."
    );
    private static readonly DesignOption RightTruncated = new(
        "right-truncated",
        "800",
        "The number of subjects recruited after the event."
    );
    private static readonly DesignOption Predictors = new("predictors", "100", "The number of covariates.");
    private static readonly DesignOption Positions = new(
        "positions",
        "1,2,9,10,17,18,19,20",
        "The covariates with an effect, counted from 1."
    );
    private static readonly DesignOption Effect = new(
        "effect",
        "0.6931,0.6931,0.6931,0.6931,-0.6931,-0.6931,-0.6931,-0.6931",
        "Their log hazard ratio: one for all, or one each."
    );
    private static readonly DesignOption Shape = new("shape", "1", "The Weibull shape.");
    private static readonly DesignOption VisitCount = new(
        "visits",
        "5",
        "Visits of a left-truncated subject; 0 for exact or right-censored times."
    );

    public override string Name => "truncated";

    public override string Summary =>
        "Selection among 100 binary covariates under left and right truncation (Wu 2016, Table 2.4).";

    public override IReadOnlyList<DesignOption> DataOptions =>
        [LeftTruncated, RightTruncated, Predictors, Positions, Effect, Shape, VisitCount];

    public override bool WasCorrected => true;

    protected override WeibullPopulation Population(Settings settings)
    {
        int columns = settings.Integer(Predictors, 1, 1_000_000);
        int[] positions = Array.ConvertAll(settings.Integers(Positions, 1, columns), position => position - 1);
        if (positions.Length > MostSignals)
        {
            throw new InputException(
                $"This design takes at most {MostSignals} covariates with an effect, not {positions.Length}."
            );
        }
        var unit = new WeibullPopulation(
            CovariateLaw.Binary([.. Enumerable.Repeat(0.5, columns)], 0, 1),
            Effects(columns, positions, settings.Numbers(Effect, 0, -3, 3)),
            settings.Number(Shape, 0.1, 10),
            1
        );
        return unit with { Rate = TimeSurvivedBy(unit, 0.5) };
    }

    protected override Func<RandomSource, Cohort> Generator(Settings settings)
    {
        WeibullPopulation population = Population(settings);
        int prospective = settings.Integer(LeftTruncated, 0);
        int subjects = prospective + settings.Integer(RightTruncated, 0);
        int visits = settings.Integer(VisitCount, 0, 1000);
        if (subjects == 0)
            throw new InputException("There must be at least one subject, left-truncated or right-truncated.");

        // Follow-up from a quartile ends when half of those recruited there have had the event.
        double[] surviving = [0.75, 0.5, 0.25];
        double[] quartiles = Array.ConvertAll(surviving, share => TimeSurvivedBy(population, share));
        double[] ends = Array.ConvertAll(surviving, share => TimeSurvivedBy(population, share / 2));
        return random =>
        {
            List<double> entries = [];
            List<double> cutoffs = [];
            Cohort cohort = population.Sample(subjects, (subject, row) =>
            {
                int quartile = random.Index(quartiles.Length);
                bool followed = subject < prospective;
                (double entry, double cutoff) = followed
                    ? (quartiles[quartile], double.PositiveInfinity)
                    : (0, quartiles[quartile]);
                entries.Add(entry);
                cutoffs.Add(cutoff);

                // Redrawing the covariates with the time gives both their distribution given recruitment.
                double time = 0;
                while (time <= entry || time > cutoff)
                    time = population.Draw(random, row);
                if (!followed)
                    return (time, time);
                double end = ends[quartile];
                if (visits == 0)
                    return time <= end ? (time, time) : (end, double.PositiveInfinity);
                return SimulatedVisits.Bracket(time, random.Times(visits, entry, end), entry);
            });
            return cohort with { TruncateLeft = entries, TruncateRight = cutoffs };
        };
    }

    /// <summary>The time at which a given share of the whole population is still free of the event.</summary>
    private static double TimeSurvivedBy(WeibullPopulation population, double share)
    {
        // Each covariate is a fair coin, so every effect doubles the list of equally likely risks.
        double[] risks = [1];
        foreach (double effect in population.Effects.Where(effect => effect != 0))
            risks = [.. risks, .. risks.Select(risk => risk * Math.Exp(effect))];
        double logHazard = Bisection.FindRoot(
            log => risks.Average(risk => Math.Exp(-risk * Math.Exp(log))) - share,
            -60,
            60,
            1e-12
        );
        return Math.Exp(logHazard / population.Shape) / population.Rate;
    }
}
