namespace GpuSurv.Studies.Scenarios;

/// <summary>A scenario that judges methods of selection by true and false positives and by squared error.</summary>
internal abstract class SelectionScenario : Scenario<Cohort>
{
    // Each method gives these numbers, in this order.
    private const int TruePositives = 0;
    private const int FalsePositives = 1;
    private const int SquaredError = 2;
    private const int Scores = 3;

    // With more covariates than this, the table of estimates lists only those with an effect.
    private const int MostListed = 20;

    public override IReadOnlyList<DesignOption> AnalysisOptions => SelectionMethods.Options;

    public override IReadOnlyList<StudyTable> Summarise(Settings settings, IReadOnlyList<double[]> results)
    {
        WeibullPopulation population = Population(settings);
        var methods = new SelectionMethods(settings, population);
        StudyRow Row(string[] labels, int method)
        {
            IEnumerable<double> Score(int place) => results.Select(result => result[Scores * method + place]);
            return new(
                labels,
                [
                    Figure.Mean(Score(TruePositives)),
                    Figure.Mean(Score(FalsePositives)),
                    Figure.Median(Score(SquaredError)),
                    Figure.StandardDeviation(Score(SquaredError)),
                    Figure.Count(Score(SquaredError)),
                ]
            );
        }

        int signals = population.Effects.Count(effect => effect != 0);
        var selection = new StudyTable(
            $"Selection of {signals:N0} covariates with an effect from {population.Effects.Length:N0}",
            ["Method", "Analysis", "Tuning"],
            ["True positives", "False positives", "Median squared error", "SD of squared error", "Data sets"],
            [.. methods.Labels.Select(Row)]
        );
        if (!methods.Bootstraps)
            return [selection];
        return
        [
            selection,
            EstimationSummary.Table(
                [.. methods.Labels.Select(labels => string.Join(' ', labels).TrimEnd())],
                [.. Listed(population).Select(j => (CovariateLaw.NameOf(j), population.Effects[j]))],
                [.. results.Select(result => result[(Scores * methods.Labels.Count)..])]
            ),
        ];
    }

    /// <summary>A coefficient for every column, from one size for all positions or one for each.</summary>
    protected static double[] Effects(int columns, int[] positions, double[] sizes)
    {
        if (sizes.Length != 1 && sizes.Length != positions.Length)
        {
            throw new InputException(
                $"There are {positions.Length} covariates with an effect but {sizes.Length} effects. "
                    + "Give one for all, or one each."
            );
        }
        if (positions.Distinct().Count() < positions.Length)
            throw new InputException("The positions of the covariates with an effect must all differ.");
        double[] effects = new double[columns];
        for (int k = 0; k < positions.Length; k++)
            effects[positions[k]] = sizes[k % sizes.Length];
        return effects;
    }

    protected abstract WeibullPopulation Population(Settings settings);

    protected override IReadOnlyList<SimulatedTable> Tables(Cohort data) => [SimulatedTable.Of(data)];

    protected override Func<Cohort, Trial, double[]> Analysis(Settings settings)
    {
        WeibullPopulation population = Population(settings);
        var methods = new SelectionMethods(settings, population);
        int[] listed = methods.Bootstraps ? Listed(population) : [];
        return (cohort, trial) =>
        {
            IReadOnlyList<Coefficient>?[] fits = [.. methods.Run(cohort, trial)];
            return
            [
                .. fits.SelectMany(fit => Score(population, fit)),
                .. fits.SelectMany(fit =>
                    listed.SelectMany(j => EstimationSummary.Numbers(fit?[j], population.Effects[j]))
                ),
            ];
        };
    }

    private static int[] Listed(WeibullPopulation population) =>
        [
            .. Enumerable
                .Range(0, population.Effects.Length)
                .Where(j => population.Effects.Length <= MostListed || population.Effects[j] != 0),
        ];

    /// <summary>
    /// True positives, false positives and squared error. A column that was left out as constant or repeated counts as
    /// zero.
    /// </summary>
    private static double[] Score(WeibullPopulation population, IReadOnlyList<Coefficient>? fit)
    {
        if (fit is null)
            return [double.NaN, double.NaN, double.NaN];
        (double Estimate, double Truth)[] pairs =
        [
            .. fit.Select(c => double.IsNaN(c.Estimate) ? 0 : c.Estimate).Zip(population.Effects),
        ];
        return
        [
            pairs.Count(pair => pair.Estimate != 0 && pair.Truth != 0),
            pairs.Count(pair => pair.Estimate != 0 && pair.Truth == 0),
            population.Covariates.SquaredError(Array.ConvertAll(pairs, pair => pair.Estimate - pair.Truth)),
        ];
    }
}
