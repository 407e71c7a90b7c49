namespace GpuSurv;

/// <summary>
/// Full fits of a model with one more column each, as a batch. It serves any likelihood whose objective takes a
/// <see cref="Design"/>.
/// </summary>
internal sealed class MarkerRefits
{
    // A fit stops within about this many standard errors of its optimum.
    private const double Accuracy = 1e-5;

    private readonly Job job;
    private readonly Solution nullFit;
    private readonly DenseDesign covariates;
    private readonly double[][] columns;
    private readonly ExtendedLikelihood extended;
    private readonly BatchRunner runner;
    private readonly ParameterLayout layout;
    private Matrix matrix;
    private int capacity;

    /// <param name="likelihood">The model with no marker.</param>
    /// <param name="covariates">Its design.</param>
    /// <param name="createObjective">Its objective over another design, whose last column is the marker.</param>
    /// <param name="nullFit">
    /// Its solution. A start's nuisance step is in the order of this solution's information, or is empty.
    /// </param>
    /// <param name="free">The covariates that are estimated.</param>
    /// <param name="options">The solver's settings.</param>
    /// <param name="job">Where to run.</param>
    public MarkerRefits(
        Likelihood likelihood,
        DenseDesign covariates,
        Func<Batch, Design, Objective> createObjective,
        Solution nullFit,
        int[] free,
        FitOptions options,
        Job job
    )
    {
        (this.job, this.nullFit, this.covariates) = (job, nullFit, covariates);
        columns =
        [
            .. Enumerable
                .Range(0, Marker)
                .Select(j => job.Workspace.Download(covariates.Matrix.Columns[j], covariates.RowCount)),
        ];
        extended = new(likelihood, [new("the marker", 0, 1, 1)], batch =>
            createObjective(batch, new OwnColumnDesign(batch, extended!, matrix))
        );
        runner = new(job, extended, options);
        layout = ParameterLayout.Free(job.Workspace, extended, [.. free, Marker]);
    }

    private int Marker => covariates.Columns.Count;

    public IReadOnlyList<MarkerFit> Run(IReadOnlyList<MarkerStart> markers)
    {
        if (markers.Count > capacity)
            Reserve(markers.Count);
        for (int j = 0; j < markers.Count; j++)
            job.Workspace.Upload(matrix.Columns[Marker + j], markers[j].Values);
        return [.. runner.Run(layout, default, [.. markers.Select(Plan)]).Select(path => Describe(path[^1]))];
    }

    private void Reserve(int markers)
    {
        if (capacity > 0)
            job.Workspace.Free(matrix.Columns.Start);
        capacity = markers;
        matrix = covariates.Matrix with { Columns = job.Workspace.NewRows(Marker + capacity, covariates.RowCount) };
        for (int j = 0; j < Marker; j++)
            job.Workspace.Upload(matrix.Columns[j], columns[j]);
    }

    private FitPlan Plan(MarkerStart marker, int place)
    {
        // One step overshoots a large effect, so no linear predictor starts more than 1 from the null fit's.
        double effect = marker.OneStep.Effects[0],
            share = 1 / marker.NuisanceStep.Append(effect).Append(1).Max(Math.Abs);
        double[] start = [.. nullFit.Parameters];
        for (int k = 0; k < marker.NuisanceStep.Length; k++)
            start[nullFit.Information!.Parameters[k]] += share * marker.NuisanceStep[k];
        start = extended.Widen(start);
        start[Marker] = share * effect;
        for (int j = Marker + 1; j < start.Length; j++)
            start[j] = Math.Max(start[j], layout.Lower[j]);
        double tolerance = Accuracy / (Math.Sqrt(marker.OneStep.Covariance[0][0]) * nullFit.Subjects);
        return new(start)
        {
            Tag = Marker + place,
            WantsInformation = true,
            Tolerance = Math.Clamp(tolerance, 1e-11, FitPlan.UsualTolerance),
        };
    }

    private MarkerFit Describe(Solution solution)
    {
        double deviance = 2 * (solution.LogLikelihood - nullFit.LogLikelihood);
        if (solution is not { Converged: true, Information: { } information })
            return new(solution.Ending, [solution.Runaways.GetValueOrDefault(Marker, double.NaN)], [])
            {
                Deviance = deviance,
            };
        int place = Array.IndexOf(information.Parameters, Marker);
        return new(
            Ending.Converged,
            [solution.Parameters[Marker]],
            [
                [information.Covariance()[place][place]],
            ]
        )
        {
            Deviance = deviance,
        };
    }
}
