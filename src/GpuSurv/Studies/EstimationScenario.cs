namespace GpuSurv;

/// <summary>A design that judges fits by bias, empirical and mean standard error, and coverage.</summary>
internal abstract class EstimationScenario<TData> : Scenario<TData>
{
    public override IReadOnlyList<StudyTable> Summarise(Settings settings, IReadOnlyList<double[]> results) =>
        [EstimationSummary.Table([.. Methods(settings).Select(method => method.Name)], Truth(settings), results)];

    /// <summary>The parameters to report, with their true values.</summary>
    protected abstract IReadOnlyList<(string Name, double Value)> Truth(Settings settings);

    /// <summary>The analyses to compare; often just one.</summary>
    protected abstract IReadOnlyList<(string Name, Func<TData, Trial, FitResult> Fit)> Methods(Settings settings);

    /// <summary>
    /// A parameter of a fit, or null if this method has none of that name. Override it for parameters that are not
    /// coefficients.
    /// </summary>
    protected virtual Coefficient? Find(FitResult fit, string name) =>
        fit.Coefficients.FirstOrDefault(coefficient => coefficient.Name == name);

    protected override Func<TData, Trial, double[]> Analysis(Settings settings)
    {
        var truth = Truth(settings);
        var methods = Methods(settings);
        return (data, trial) =>
            [
                .. methods
                    .Select(method => trial.Attempt(method.Name, () => method.Fit(data, trial)))
                    .SelectMany(fit =>
                        truth.SelectMany(parameter =>
                            EstimationSummary.Numbers(fit is null ? null : Find(fit, parameter.Name), parameter.Value)
                        )
                    ),
            ];
    }
}

/// <summary>The numbers and the table of a study of estimates.</summary>
internal static class EstimationSummary
{
    /// <summary>How many numbers one estimate gives.</summary>
    public const int Width = 3;

    /// <summary>The error, the standard error, and whether the interval holds the truth.</summary>
    public static double[] Numbers(Coefficient? found, double truth) =>
        found is null || !double.IsFinite(found.Estimate)
            ? [double.NaN, double.NaN, double.NaN]
            :
            [
                found.Estimate - truth,
                found.StandardError ?? double.NaN,
                found is { Lower: { } lower, Upper: { } upper }
                    ? lower <= truth && truth <= upper
                        ? 1
                        : 0
                    : double.NaN,
            ];

    /// <summary>
    /// A row for each method and parameter, from results that hold their <see cref="Numbers"/> in that order.
    /// </summary>
    public static StudyTable Table(
        IReadOnlyList<string> methods,
        IReadOnlyList<(string Name, double Value)> truth,
        IReadOnlyList<double[]> results
    )
    {
        StudyRow Row(int method, int parameter)
        {
            IEnumerable<double> Column(int offset) =>
                results.Select(result => result[(method * truth.Count + parameter) * Width + offset]);
            return new(
                [methods[method], truth[parameter].Name],
                [
                    new(truth[parameter].Value),
                    Figure.Mean(Column(0)),
                    Figure.StandardDeviation(Column(0)),
                    Figure.Mean(Column(1)),
                    Figure.Mean(Column(2)),
                    Figure.Count(Column(0)),
                ]
            );
        }

        return new(
            "Estimates",
            ["Method", "Parameter"],
            ["True value", "Bias", "Empirical SE", "Mean SE", "Coverage", "Data sets"],
            [
                .. Enumerable
                    .Range(0, methods.Count)
                    .SelectMany(method => Enumerable.Range(0, truth.Count).Select(parameter => Row(method, parameter))),
            ]
        );
    }
}
