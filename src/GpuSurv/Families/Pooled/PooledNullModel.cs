namespace GpuSurv;

/// <summary>
/// A pooled logistic regression as a screen's null model, which makes its tests the conditional expected score tests. A
/// marker is constant within a subject, so it moves the linear predictors as the intercepts do, and its terms are
/// theirs, kept by subject.
/// </summary>
internal sealed class PooledNullModel : NullModel
{
    private readonly PooledLikelihood likelihood;
    private readonly Solution solution;
    private readonly FitOptions options;
    private readonly Job job;
    private readonly int[] nuisance;
    private readonly double[][] residuals;
    private readonly double[][][] cross;
    private readonly double[][][] curvature;
    private readonly Lazy<DenseDesign> widened;

    /// <param name="likelihood">The model with no marker.</param>
    /// <param name="separate">Whether a marker has an effect on each progression, and not one on both.</param>
    /// <param name="options">The back end's settings.</param>
    /// <param name="job">Where to run.</param>
    public PooledNullModel(PooledLikelihood likelihood, bool separate, FitOptions options, Job job)
    {
        this.likelihood = likelihood;
        this.options = options;
        this.job = job;
        if (separate && likelihood.Intervals.Progressions == 1)
            throw new InputException("--separate-effects applies only to two progressions, and this model has one.");
        Effects = separate ? ["1", "2"] : [""];
        Fit = PooledIntercepts.Prepend(Estimator.Fit(likelihood, options, job, out solution), likelihood.Extras);
        if (solution is not { Converged: true, Information: { } information })
        {
            throw new InputException(
                "No marker can be tested, because the model with no marker has no fit: "
                    + $"{FitDescription.Reason(likelihood, solution)}. Change the covariates or the model."
            );
        }
        nuisance = information.Parameters;
        NuisanceCovariance = information.Covariance();
        residuals = [.. Effects.Select(_ => new double[Rows.Length])];
        cross = [.. Effects.Select(_ => Array.ConvertAll(nuisance, _ => new double[Rows.Length]))];
        SumBySubject();
        widened = new(Widen);
        curvature =
        [
            .. cross.Select(own =>
                Enumerable.Range(0, Effects.Count).Select(other => SumOverIntercepts(own, other)).ToArray()
            ),
        ];
        Shifts = new PooledShifts(likelihood, solution.Parameters, job.Workspace);
    }

    public override FitResult Fit { get; }

    public override int[] Rows => likelihood.Intervals.Subjects;

    public override double[] Frequencies => likelihood.Population.Frequencies;

    public override bool[] HasEvent => likelihood.Population.HasEvent;

    public override ShiftModel Shifts { get; }

    public override IReadOnlyList<string> Effects { get; }

    public override double[][] NuisanceCovariance { get; }

    private int Coefficients => likelihood.Columns.Count;

    public override double[] Residuals(int effect) => residuals[effect];

    public override double[] Curvature(int effect, int other) => curvature[effect][other];

    public override double[][] Cross(int effect) => cross[effect];

    /// <summary>
    /// One at a time: a marker's column is as long as the person-intervals, so one fit already fills the back end.
    /// </summary>
    public override IReadOnlyList<MarkerFit> Refit(IReadOnlyList<MarkerStart> markers)
    {
        DenseDesign design = widened.Value;
        int[] added = [.. Enumerable.Range(Coefficients, Effects.Count)];
        var extended = new RefitLikelihood(likelihood, Effects.Count, batch => new PooledObjective(
            batch,
            design,
            likelihood.Tables,
            null
        ));
        using var local = new Job(job.Backend, null, job.Cancellation);
        var runner = new BatchRunner(local, extended, options);
        var layout = ParameterLayout.Free(
            local.Workspace,
            extended,
            [.. nuisance.Where(j => j < Coefficients), .. added]
        );
        return
        [
            .. markers.Select(marker =>
            {
                foreach ((int effect, int j) in added.Index())
                {
                    job.Workspace.Upload(
                        design.Matrix.Columns[j],
                        Array.ConvertAll(likelihood.Intervals.Rows, row =>
                            Acts(effect, row.Progression) ? marker.Values[row.Unit] : 0
                        )
                    );
                }
                Solution fit = runner.Fit(layout, extended.Widen(solution.Parameters));
                double deviance = 2 * (fit.LogLikelihood - solution.LogLikelihood);
                if (fit is not { Converged: true, Information: { } information })
                {
                    return new MarkerFit(
                        fit.Ending,
                        Array.ConvertAll(added, j => fit.Runaways.GetValueOrDefault(j, double.NaN)),
                        []
                    )
                    {
                        Deviance = deviance,
                    };
                }
                int[] places = Array.ConvertAll(added, j => Array.IndexOf(information.Parameters, j));
                double[][] covariance = information.Covariance();
                double[][] ofEffects = Array.ConvertAll(places, a => Array.ConvertAll(places, b => covariance[a][b]));
                return new(Ending.Converged, Array.ConvertAll(added, j => fit.Parameters[j]), ofEffects)
                {
                    Deviance = deviance,
                };
            }),
        ];
    }

    private bool Acts(int effect, int progression) => Effects.Count == 1 ? progression >= 0 : progression == effect;

    /// <summary>
    /// Adds up those of some arrays, one for each nuisance parameter, that belong to the intercepts which an effect
    /// moves with.
    /// </summary>
    private double[] SumOverIntercepts(double[][] arrays, int effect)
    {
        double[] sum = new double[arrays[0].Length];
        foreach ((int k, int j) in nuisance.Index())
        {
            if (j >= Coefficients && Acts(effect, likelihood.Design.Intercepts[j - Coefficients].Progression - 1))
                System.Numerics.Tensors.TensorPrimitives.Add(sum, arrays[k], sum);
        }

        return sum;
    }

    /// <summary>
    /// Has the solver's own objective evaluate the fit, and sums the terms that it leaves in its rows.
    /// </summary>
    private void SumBySubject()
    {
        using Workspace scope = job.Workspace.Scope();
        PersonInterval[] rows = likelihood.Intervals.Rows;
        DenseDesign design = likelihood.Design.Matrix;
        int size = nuisance.Length;
        int gapRows = likelihood.Tables.GapRows;
        var batch = new Batch(
            scope,
            new(scope, likelihood.Population, options.Seed),
            [new(solution.Parameters)],
            likelihood.ParameterCount,
            SolverKind.Newton
        );
        var objective = new PooledObjective(batch, design, likelihood.Tables, null);
        var sets = new WorkingSets
        {
            Parameters = new(scope.Copy(nuisance), 0),
            Sizes = scope.Copy([size]),
            Known = scope.NewInts(1),
            Rows = scope.NewRows(size, size),
            RowsPerFit = size,
        };
        var only = new FitList(scope.NewInts(1), 1);
        scope.Upload(batch.Parameters, [solution.Parameters]);
        objective.Evaluate(only);
        objective.Curvature(new(only, only, sets, size));

        double[] slopes = scope.Download(objective.Residuals[0], rows.Length);
        double[] curvatures = scope.Download(objective.CompleteCurvature[0], rows.Length);
        double[][] contrasts =
            gapRows > 0
                ? scope.Download(objective.Contrasts, size, gapRows)
                : [.. nuisance.Select(_ => Array.Empty<double>())];
        for (int effect = 0; effect < Effects.Count; effect++)
        {
            // The solver's loss is minus a mean.
            foreach (int row in Enumerable.Range(0, rows.Length).Where(row => Acts(effect, rows[row].Progression)))
                residuals[effect][rows[row].Unit] -= solution.Subjects * slopes[row];
            double[] own = SumOverIntercepts(contrasts, effect);
            for (int k = 0; k < size; k++)
            {
                double[] column = scope.Download(design.Matrix.Columns[nuisance[k]], rows.Length);
                for (int row = 0; row < rows.Length; row++)
                {
                    double complete = Acts(effect, rows[row].Progression) ? curvatures[row] * column[row] : 0;
                    double missing = row < gapRows ? own[row] * contrasts[k][row] : 0;
                    cross[effect][k][Math.Max(0, rows[row].Unit)] += solution.Subjects * (complete - missing);
                }
            }
        }
    }

    /// <summary>The design with room for a marker's columns between the covariates and the intercepts.</summary>
    private DenseDesign Widen() =>
        new(job, likelihood.ParameterCount + Effects.Count, new double[likelihood.Intervals.Rows.Length], (j, values) =>
        {
            if (j >= Coefficients && j < Coefficients + Effects.Count)
                return new("the marker", 0, 1, 1);
            int source = j < Coefficients ? j : j - Effects.Count;
            job.Workspace.Download(likelihood.Design.Matrix.Matrix.Columns[source], values);
            return likelihood.Design.Matrix.Columns[source];
        });
}
