using GpuSurv.Engine.Samples;
using GpuSurv.Studies;

namespace GpuSurv.Bench;

/// <summary>
/// Draws data for the mixed or the panel model, with three visits at continuous times. A unit is what has a random
/// intercept: a cluster of four subjects, or a panel's subject.
/// </summary>
internal sealed record EffectSamples(bool Panel, int Units)
{
    /// <summary>The effects of the covariates "arm", which a unit has in common, and "x".</summary>
    public const double ArmEffect = 0.5;
    public const double XEffect = -0.4;
    public const double Variance = 0.64;

    private const int Visits = 3;
    private const double End = 3;

    /// <summary>Whether the intercepts are exponential, and not normal.</summary>
    public bool Skewed { get; init; }

    /// <summary>How many units in a row have the same arm and half of their intercept in common.</summary>
    public int Family { get; init; } = 1;

    /// <summary>The chance that a unit with fewer than two events is sampled. All others are.</summary>
    public double ShareWithFewEvents { get; init; } = 1;

    /// <summary>With more than one, there is also an offset.</summary>
    public int Strata { get; init; } = 1;

    /// <summary>Whether a cluster's subjects lie in strata at random.</summary>
    public bool Crossing { get; init; }

    public List<Row> Draw(int seed)
    {
        var random = new RandomSource(seed);
        List<Row> rows = [];
        double ofFamily = 0;
        double arm = 0;
        for (int unit = 0; unit < Units; unit++)
        {
            if (unit % Family == 0)
            {
                ofFamily = random.Normal();
                arm = random.Index(2);
            }

            double standard = Skewed ? random.Exponential() - 1 : (ofFamily + random.Normal()) / Math.Sqrt(2);
            List<Row> own = [];
            for (int subject = 0; subject < (Panel ? 1 : 4); subject++)
                own.AddRange(Subject(random, unit, arm, Math.Sqrt(Variance) * standard));
            double chance = own.Sum(row => row.Events) < 2 ? ShareWithFewEvents : 1;
            if (random.Bernoulli(chance))
                rows.AddRange(own.Select(row => row with { Weight = 1 / chance }));
        }

        return rows;
    }

    /// <param name="rows">As drawn.</param>
    /// <param name="sandwich">Whether to allow for the families and the sampling, with sandwich errors.</param>
    public FitResult Fit(List<Row> rows, bool sandwich)
    {
        T[] Column<T>(Func<Row, T> value) => [.. rows.Select(value)];
        string[] units = Column(row => $"{row.Unit}");
        Covariate[] covariates = [new("arm", Column(row => row.Arm)), new("x", Column(row => row.X))];
        double[]? weights = sandwich && ShareWithFewEvents < 1 ? Column(row => row.Weight) : null;
        string[]? strata = Strata > 1 ? Column(row => $"{row.Stratum}") : null;
        Covariate? offset = Strata > 1 ? new("offset", Column(row => row.Offset)) : null;
        if (Panel)
        {
            var counts = new CountData(units, Column(row => row.To), [new("n", Column(row => row.Events))], covariates)
            {
                Clusters = sandwich && Family > 1 ? Column(row => $"{row.Unit / Family}") : null,
                SamplingWeights = weights,
                Strata = strata,
                Offset = offset,
            };
            return Survival.FitPanel(
                counts,
                new()
                {
                    Robust = sandwich,
                    Backend = BackendKind.Cpu,
                    Threads = 1,
                }
            );
        }

        var cohort = new Cohort(Column(row => row.From), Column(row => row.To), covariates)
        {
            Clusters = units,
            SamplingWeights = weights,
            Strata = strata,
            Offset = offset,
        };
        var options = new FitOptions
        {
            Model = new MixedModel(),
            Robust = sandwich,
            Backend = BackendKind.Cpu,
            Threads = 1,
        };
        return Survival.Fit(cohort, options);
    }

    private IEnumerable<Row> Subject(RandomSource random, int unit, double arm, double intercept)
    {
        int stratum = Crossing ? random.Index(Strata) : unit % Strata;
        var row = new Row(unit, stratum, arm, random.Normal(), Strata > 1 ? 0.5 * random.Normal() : 0);
        double predictor = ArmEffect * arm + XEffect * row.X + row.Offset + intercept + 0.5 * Math.Sin(stratum);
        double rate = (Panel ? 0.5 : 0.15) * Math.Exp(predictor);
        double[] visits = random.Times(Visits, 0, End);
        if (!Panel)
        {
            (double left, double right) = SimulatedVisits.Bracket(random.Exponential() / rate, visits);
            return [row with { From = left, To = right, Events = double.IsFinite(right) ? 1 : 0 }];
        }

        Row Visit(double from, double to) => row with { To = to, Events = random.Poisson(rate * (to - from)) };
        return [.. visits.Prepend(0).Zip(visits, Visit)];
    }

    /// <summary>An event's interval, or a count at a visit.</summary>
    internal sealed record Row(int Unit, int Stratum, double Arm, double X, double Offset)
    {
        public double From { get; init; }

        public double To { get; init; }

        public int Events { get; init; }

        public double Weight { get; init; }
    }
}
