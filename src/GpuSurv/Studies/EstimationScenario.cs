namespace GpuSurv.Studies;

/// <summary>A scenario that judges fits by bias, empirical and mean standard error, and coverage.</summary>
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
        {
            List<double> numbers = [];
            foreach ((string name, Func<TData, Trial, FitResult> method) in methods)
            {
                FitResult? fit = trial.Attempt(name, () => method(data, trial));
                foreach ((string parameter, double value) in truth)
                    numbers.AddRange(EstimationSummary.Numbers(fit is null ? null : Find(fit, parameter), value));
            }

            return [.. numbers];
        };
    }
}

/// <summary>The numbers and the table of a study of estimates.</summary>
internal static class EstimationSummary
{
    /// <summary>How many numbers one estimate gives.</summary>
    public const int Width = 3;

    // Their places.
    private const int Error = 0;
    private const int StandardError = 1;
    private const int Covers = 2;

    /// <summary>The error, the standard error, and whether the interval holds the truth.</summary>
    public static double[] Numbers(Coefficient? found, double truth)
    {
        if (found is null || !double.IsFinite(found.Estimate))
            return [double.NaN, double.NaN, double.NaN];
        double covers = double.NaN;
        if (found is { Lower: { } lower, Upper: { } upper })
            covers = lower <= truth && truth <= upper ? 1 : 0;
        return [found.Estimate - truth, found.StandardError ?? double.NaN, covers];
    }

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
            IEnumerable<double> Column(int place) =>
                results.Select(result => result[(method * truth.Count + parameter) * Width + place]);
            return new(
                [methods[method], truth[parameter].Name],
                [
                    new(truth[parameter].Value),
                    Figure.Mean(Column(Error)),
                    Figure.StandardDeviation(Column(Error)),
                    Figure.Mean(Column(StandardError)),
                    Figure.Mean(Column(Covers)),
                    Figure.Count(Column(Error)),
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
