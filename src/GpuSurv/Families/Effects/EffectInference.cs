namespace GpuSurv;

/// <summary>
/// Turns a random-effects solution into coefficients and variances, with Wald's or the bootstrap's inference.
/// </summary>
internal static class EffectInference
{
    // With fewer clusters, a variance is too poorly known for normal theory.
    private const int FewClusters = 20;

    /// <summary>The standard error of each reported parameter.</summary>
    public static double[] Errors(EffectStructure structure, EffectSolution solution) =>
        [.. ReportedCovariance(structure, solution).Select((row, j) => Math.Sqrt(Math.Max(0, row[j])))];

    public static FitResult Describe(
        EffectData data,
        EffectStructure structure,
        EffectSolution solution,
        int[] aliased,
        FitOptions options,
        Job job
    )
    {
        Solution summary = solution.Summary;
        int count = structure.Columns.Length;
        string[] extras =
        [
            .. Enumerable.Range(count, structure.Loadings.Length).Select(j => $"the variance of {structure.NameOf(j)}"),
        ];
        double[] values = structure.Reported(summary.Parameters);
        double[]? errors = summary.Converged ? Errors(structure, solution) : null;
        var result = new FitResult
        {
            Model = data.Kind.Name,
            Backend = job.Backend.Name,
            Converged = summary.Converged,
            Subjects = data.Subjects,
            Events = data.Total(episode => episode.Count),
            LogLikelihood = summary.LogLikelihood,
            Coefficients = FitDescription.Coefficients(structure.Columns, extras, summary, aliased, job),
            Variances =
            [
                .. structure
                    .Loadings.Select(
                        (loading, l) =>
                            Variance(
                                structure.NameOf(count + l),
                                loading,
                                values[count + l],
                                errors?[count + l],
                                options.Level
                            )
                    )
                    .Select(
                        (variance, l) =>
                            !summary.Runaways.TryGetValue(count + l, out double way)
                                ? variance
                                : variance with
                                {
                                    Estimate = Math.Abs(way),
                                    Note = double.IsNaN(way) ? "not determined by the data" : "infinite",
                                }
                    ),
            ],
            Factors = data.Factors,
            Level = options.Level,
            Seed = options.Seed,
        };
        if (errors is null)
            return result;
        WarnOfBoundaries(structure, summary.Parameters, result.Variances, job);
        if (data.Sample.Clusters.Length < FewClusters)
            job.Warn(
                $"With only {data.Sample.Clusters.Length} independent {data.Kind.Unit}s, the variances tend to be too small and the intervals too narrow."
            );
        int[] kept = [.. Enumerable.Range(0, count).Except(aliased)];
        double[][] covariance = ReportedCovariance(structure, solution);
        return result with
        {
            Coefficients =
            [
                .. result.Coefficients.Select(
                    (c, j) => double.IsNaN(c.Estimate) ? c : Inference.Wald(c, errors[j], options.Level)
                ),
            ],
            Covariance = new(kept, Array.ConvertAll(kept, j => Array.ConvertAll(kept, k => covariance[j][k]))),
        };
    }

    /// <summary>
    /// Replaces the standard errors and intervals by those of some replicates' reported parameters. A failed one has
    /// none.
    /// </summary>
    public static FitResult WithReplicates(
        FitResult result,
        IEnumerable<double[]> replicates,
        FitOptions options,
        Job job
    )
    {
        double[][] found = [.. replicates.Where(values => values.Length > 0)];
        result = Bootstrap.Count(result, found.Length, options, job);
        if (found.Length < 2)
            return result with
            {
                Variances =
                [
                    .. result.Variances.Select(v => v with { StandardError = null, Lower = null, Upper = null }),
                ],
            };
        double[] means = [.. found[0].Select((_, j) => found.Average(values => values[j]))];
        double Between(int j, int k) =>
            found.Sum(values => (values[j] - means[j]) * (values[k] - means[k])) / (found.Length - 1);
        (double Error, double Lower, double Upper) Spread(int j)
        {
            (double lower, double upper) = Percentiles.Of(Array.ConvertAll(found, values => values[j]), options.Level);
            return (Math.Sqrt(Between(j, j)), lower, upper);
        }

        IReadOnlyList<int> kept = result.Covariance!.Coefficients;
        return result with
        {
            Coefficients =
            [
                .. result.Coefficients.Select(
                    (c, j) =>
                        !double.IsNaN(c.Estimate) && Spread(j) is var s
                            ? c with
                            {
                                StandardError = s.Error,
                                Lower = s.Lower,
                                Upper = s.Upper,
                                PValue = Inference.TwoSidedP(c.Estimate / s.Error),
                            }
                            : c
                ),
            ],
            Variances =
            [
                .. result
                    .Variances.Select((v, l) => (Variance: v, Spread: Spread(result.Coefficients.Count + l)))
                    .Select(pair =>
                        pair.Variance with
                        {
                            StandardError = pair.Spread.Error,
                            Lower = pair.Spread.Lower,
                            Upper = pair.Spread.Upper,
                        }
                    ),
            ],
            Covariance = new(kept, [.. kept.Select(j => kept.Select(k => Between(j, k)).ToArray())]),
        };
    }

    private static VarianceComponent Variance(string name, Loading loading, double value, double? error, double level)
    {
        if (error is null)
            return new(name, value);
        if (value == 0)
            return new(name, 0) { Note = "at zero" };
        double half = Inference.CriticalValue(level) * error.Value;
        return loading.IsDiagonal
            ? new(name, value)
            {
                StandardError = error,
                Lower = value * Math.Exp(-half / value),
                Upper = value * Math.Exp(half / value),
            }
            : new(name, value)
            {
                StandardError = error,
                Lower = value - half,
                Upper = value + half,
            };
    }

    private static void WarnOfBoundaries(
        EffectStructure structure,
        double[] parameters,
        IReadOnlyList<VarianceComponent> variances,
        Job job
    )
    {
        foreach (
            (int l, Loading loading) in structure
                .Loadings.Index()
                .Where(entry => entry.Item.IsDiagonal && parameters[structure.Columns.Length + entry.Index] == 0)
        )
        {
            job.Warn(
                variances[l].Estimate == 0
                    ? $"The variance of {variances[l].Name} is estimated at zero: the data show no such variation. The other estimates are those of the model without it."
                    : $"The random effects{(structure.Nested ? $" of type '{structure.Types[loading.Block]}'" : "")} are perfectly correlated. Their covariance matrix is on the boundary, where its intervals are unreliable; consider fewer random slopes."
            );
        }
    }

    /// <summary>
    /// By the delta method. The reported parameters are at most quadratic in the solver's, so central differences are
    /// exact.
    /// </summary>
    private static double[][] ReportedCovariance(EffectStructure structure, EffectSolution solution)
    {
        (double[] parameters, double[][] covariance) = (solution.Summary.Parameters, solution.Covariance!);
        double[] Moved(int j, double by) =>
            structure.Reported([.. parameters.Select((value, k) => k == j ? value + by : value)]);
        double[][] slopes =
        [
            .. parameters.Select((_, j) => Moved(j, 0.5).Zip(Moved(j, -0.5), (up, down) => up - down).ToArray()),
        ];

        // A reported parameter depends on only a few of the solver's.
        int[][] sources =
        [
            .. parameters.Select(
                (_, a) => Enumerable.Range(0, parameters.Length).Where(j => slopes[j][a] != 0).ToArray()
            ),
        ];
        double[][] Times(double[][] matrix) =>
            [.. sources.Select((own, a) => Array.ConvertAll(matrix, row => own.Sum(j => row[j] * slopes[j][a])))];
        return Times(Times(covariance));
    }
}
