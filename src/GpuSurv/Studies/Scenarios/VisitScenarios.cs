using GpuSurv.Engine.Samples;

namespace GpuSurv.Studies.Scenarios;

/// <summary>
/// The designs of Wu and Cook (2015): Weibull times, seen through a Poisson number of uniform visits in (0, 1).
/// </summary>
internal abstract class VisitScenario(int predictors, int signals, string effect, string correlation)
    : SelectionScenario
{
    private static readonly DesignOption Subjects = new("subjects", "500", "The number of subjects.");
    private static readonly DesignOption Positions = new(
        "positions",
        "",
        "The covariates with an effect, counted from 1, in place of the design's own."
    );
    private static readonly DesignOption Shape = new("shape", "1", "The Weibull shape.");
    private static readonly DesignOption Incidence = new(
        "incidence",
        "0.95",
        "The chance of the event by the end of follow-up, with all covariates at zero."
    );
    private static readonly DesignOption VisitCount = new(
        "visits",
        "10",
        "The mean of the Poisson number of visits, before subjects with none are redrawn."
    );

    private readonly DesignOption predictorCount = new("predictors", $"{predictors}", "The number of covariates.");
    private readonly DesignOption signalCount = new("signals", $"{signals}", "How many covariates have an effect.");
    private readonly DesignOption effectSize = new(
        "effect",
        effect,
        "Their log hazard ratio: one for all, or one each."
    );
    private readonly DesignOption neighbours = new(
        "correlation",
        correlation,
        "The correlation of neighbouring covariates."
    );

    public override IReadOnlyList<DesignOption> DataOptions =>
        [Subjects, predictorCount, signalCount, Positions, effectSize, neighbours, Shape, Incidence, VisitCount];

    protected abstract CovariateLaw Covariates(Settings settings, int count, double correlation);

    /// <summary>The columns with an effect, from 0. By default, half at each end.</summary>
    protected virtual IEnumerable<int> Signals(int count, int columns) =>
        Enumerable.Range(0, count).Select(k => k < (count + 1) / 2 ? k : columns - count + k);

    protected override WeibullPopulation Population(Settings settings)
    {
        int columns = settings.Integer(predictorCount, 1, 1_000_000);
        int[] positions = settings.Integers(Positions, 1, columns) is { Length: > 0 } given
            ? Array.ConvertAll(given, position => position - 1)
            : [.. Signals(settings.Integer(signalCount, 0, columns), columns)];
        double shape = settings.Number(Shape, 0.1, 10);
        double rate = Math.Pow(-Math.Log(1 - settings.Number(Incidence, 0.001, 0.999999)), 1 / shape);
        return new(
            Covariates(settings, columns, settings.Number(neighbours, -0.999, 0.999)),
            Effects(columns, positions, settings.Numbers(effectSize, 0, -10, 10)),
            shape,
            rate
        );
    }

    protected override Func<RandomSource, Cohort> Generator(Settings settings)
    {
        WeibullPopulation population = Population(settings);
        int subjects = settings.Integer(Subjects);
        double mean = settings.Number(VisitCount, 0.01, 1000);
        (double Left, double Right) Observe(RandomSource random, double[] row)
        {
            double time = population.Draw(random, row);
            return SimulatedVisits.Bracket(time, SimulatedVisits.AtLeastOne(random, mean, end: 1));
        }

        return random => population.Sample(subjects, (_, row) => Observe(random, row));
    }
}

internal sealed class NormalScenario() : VisitScenario(100, 10, "0.5", "0.5")
{
    public override string Name => "normal";

    public override string Summary =>
        "Selection among 100 correlated normal covariates (Wu and Cook 2015, Tables 1 and B.2).";

    protected override CovariateLaw Covariates(Settings settings, int count, double correlation) =>
        CovariateLaw.Normal(count, correlation);
}

internal sealed class SmallNormalScenario() : VisitScenario(10, 4, "0.5", "0.3")
{
    public override string Name => "normal-small";

    public override string Summary =>
        "Selection among 10 correlated normal covariates (Wu and Cook 2015, Tables A.1 and C.1).";

    protected override CovariateLaw Covariates(Settings settings, int count, double correlation) =>
        CovariateLaw.Normal(count, correlation);
}

internal sealed class BinaryScenario() : VisitScenario(100, 10, "1", "0.2")
{
    private const int Block = 10;
    private const int PaperColumns = 100;

    // The paper's Figure 2 gives an effect to 22 and 96, and none to 5 and 95. Of the rest it says only that their
    // dependence ranges from weak to strong, so ours are pairs in five blocks, at lags 1, 2, 3, 4 and 1. Counted from
    // 1.
    private static readonly int[] PaperSignals = [1, 2, 22, 24, 43, 46, 64, 68, 96, 97];

    private static readonly DesignOption Frequency = new("frequency", "0.2", "The chance that a covariate is 1.");

    public override string Name => "binary";

    public override string Summary =>
        "Selection among 100 binary covariates, correlated in blocks of ten (Wu and Cook 2015, Table 2).";

    public override IReadOnlyList<DesignOption> DataOptions => [.. base.DataOptions, Frequency];

    public override bool WasCorrected => true;

    protected override IEnumerable<int> Signals(int count, int columns) =>
        count == PaperSignals.Length && columns >= PaperColumns
            ? PaperSignals.Select(position => position - 1)
            : base.Signals(count, columns);

    protected override CovariateLaw Covariates(Settings settings, int count, double correlation) =>
        CovariateLaw.Binary(
            [.. Enumerable.Repeat(settings.Number(Frequency, 0.001, 0.999), count)],
            correlation,
            Block
        );
}

internal sealed class SmallBinaryScenario() : VisitScenario(10, 4, "1", "0.3")
{
    private static readonly DesignOption Frequency = new(
        "frequency",
        "0.05,0.2",
        "The chance that a covariate is 1, in the first half of the columns and in the second."
    );

    public override string Name => "binary-small";

    public override string Summary =>
        "Selection among 10 correlated binary covariates, five of them rare (Wu and Cook 2015, Tables A.2, "
        + "B.1 and C.1).";

    public override IReadOnlyList<DesignOption> DataOptions => [.. base.DataOptions, Frequency];

    protected override CovariateLaw Covariates(Settings settings, int count, double correlation)
    {
        double[] halves = settings.Numbers(Frequency, 2, 0.001, 0.999);
        return CovariateLaw.Binary(
            [.. Enumerable.Range(0, count).Select(j => halves[2 * j / count])],
            correlation,
            count
        );
    }
}
