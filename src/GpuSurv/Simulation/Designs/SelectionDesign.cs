namespace GpuSurv;

/// <summary>A design that judges methods of selection by true and false positives and by squared error.</summary>
internal abstract class SelectionDesign : StudyDesign<Cohort>
{
    public override IReadOnlyList<StudyTable> Summarise(Settings settings, IReadOnlyList<double[]> results) =>
        [new("Selection", ["Method"], ["Median squared error"], [new(["lasso"], [Figure.Median(results.Select(result => result[0]))])])];

    /// <summary>A coefficient for every column, from one size for all positions or one for each.</summary>
    protected static double[] Effects(int columns, int[] positions, double[] sizes)
    {
        if (sizes.Length != 1 && sizes.Length != positions.Length)
            throw new InputException($"There are {positions.Length} covariates with an effect but {sizes.Length} effects. Give one for all, or one each.");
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
        var options = new SelectOptions { Model = new PiecewiseModel { Cuts = population.BaselineQuartiles } };
        return (cohort, trial) => trial.Attempt("lasso", () => trial.Fit(cohort, options)) is { } fit
            ? [population.Covariates.SquaredError([.. fit.Coefficients.Select((c, j) => c.Estimate - population.Effects[j])])]
            : [double.NaN];
    }
}
