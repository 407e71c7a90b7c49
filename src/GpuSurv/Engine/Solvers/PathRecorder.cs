using GpuSurv.Engine.Stratification;
using GpuSurv.Runtime.Backends;

namespace GpuSurv.Engine.Solvers;

/// <summary>Reads a wave's solutions from the back end as its fits end their values of λ.</summary>
internal sealed class PathRecorder(Batch batch, Objective objective, ParameterLayout layout)
{
    private readonly DoubleRows packed = batch.Workspace.NewRows(batch.Count, layout.Count);
    private readonly List<Solution>[] paths = [.. batch.Plans.Select(_ => new List<Solution>())];

    /// <summary>Each fit's solutions so far, by λ.</summary>
    public IReadOnlyList<Solution>[] Paths => paths;

    /// <summary>
    /// Keeps the solutions of some fits that have ended a λ. Returns, in their order, whether each path ends here.
    /// </summary>
    /// <param name="ended">The fits.</param>
    /// <param name="endings">By fit of the wave.</param>
    /// <param name="controls">By fit of the wave.</param>
    /// <param name="state">Holds their last trials and the points before those.</param>
    /// <param name="status">Of the whole wave, as last read.</param>
    public bool[] Record(
        FitSubset ended,
        Ending[] endings,
        FitControl[] controls,
        in SolverState state,
        double[] status
    )
    {
        objective.Conclude(ended.Fits, status);
        bool HasFailed(int fit) => endings[fit] != Ending.Converged;
        bool IsKept(int fit) => HasFailed(fit) || controls[fit].Position >= batch.Plans[fit].Approach;
        int[] fits = ended.Fits.ToArray();
        double[][] trials = fits.Any(IsKept) ? Read(ended, state.Trial) : [];
        double[][] points = fits.Any(HasFailed) ? Read(ended, state.Point) : [];
        bool[] endsPath = new bool[fits.Length];
        for (int place = 0; place < fits.Length; place++)
        {
            int fit = fits[place];
            if (!IsKept(fit))
                continue;
            Solution solution = Describe(
                fit,
                endings[fit],
                controls[fit],
                trials[place],
                status.AsSpan(fit * Status.Count)
            );
            if (endings[fit] == Ending.Unbounded)
                solution = solution with { Runaways = layout.Runaways(points[place], trials[place]) };
            paths[fit].Add(solution);
            endsPath[place] = HasFailed(fit) || batch.Plans[fit].IsLast?.Invoke(trials[place]) == true;
        }

        return endsPath;
    }

    /// <summary>For a fit that has finished.</summary>
    public bool WantsInformation(int fit) =>
        batch.Plans[fit].WantsInformation && paths[fit][^1].Ending is Ending.Converged or Ending.Unbounded;

    /// <summary>Gives the last solution of some fits its information, which may show it to be unbounded.</summary>
    /// <param name="fits">Their Hessians and gradients are those of their last solutions.</param>
    /// <param name="state">Holds the gradients.</param>
    /// <param name="sets">Hold the Hessians.</param>
    public void AddInformation(FitSubset fits, in SolverState state, in WorkingSets sets)
    {
        Workspace workspace = batch.Workspace;
        int[] sizes = new int[batch.Count];
        int[] members = new int[batch.Count * sets.Parameters.Stride];
        workspace.Download(sets.Sizes, sizes);
        workspace.Download(sets.Parameters.Start, members);
        int largest = fits.Fits.ToArray().Max(fit => sizes[fit]);
        double[][] hessianRows = ReadHessians(fits, sets, largest);
        double[][] gradients = Read(fits, state.Gradient);
        bool penaltyLevelsOff = state.Penalty.Shape != PenaltyShape.Linear;
        long stride = sets.Parameters.Stride;

        // Describing strata launches kernels, which one thread must do.
        int spare = batch.Plans.Any(plan => plan.WantsStrata) ? 1 : workspace.SpareThreads;
        Threading.For(fits.Count, Threading.Worth((long)fits.Count * largest * largest * largest, spare), place =>
        {
            int fit = fits.Fits[place];
            Solution last = paths[fit][^1];
            int[] set = [.. members.AsSpan(fit * (int)stride, sizes[fit])];
            double[][] hessian = [.. hessianRows.AsSpan(place * largest, sizes[fit])];
            StratumInformation[] Strata(int[] places) =>
                batch.Plans[fit].WantsStrata ? objective.DescribeStrata(fit, places) : [];
            var information = new Information(layout, last, set, hessian, gradients[place], Strata);
            paths[fit][^1] = new RunawayCheck(layout, last, information).Run(penaltyLevelsOff);
        });
    }

    private Solution Describe(
        int fit,
        Ending ending,
        FitControl control,
        double[] parameters,
        ReadOnlySpan<double> status
    )
    {
        FitPlan plan = batch.Plans[fit];
        bool goesOn = ending == Ending.Converged && control.Position + 1 < plan.Lambdas.Count;
        double[] kept = plan.DropsZeros && goesOn ? layout.WithoutZeroCoefficients(parameters) : parameters;
        double subjects = batch.Totals[fit];
        double logLikelihood = -status[Status.Loss] * subjects;
        return new(ending, kept, logLikelihood, status[Status.HeldOut], subjects, control.Steps)
        {
            Position = control.Position,
            BeganInFloats = control.BeganInFloats,
        };
    }

    /// <summary>Some fits' rows of an array by parameter, in one transfer.</summary>
    private double[][] Read(FitSubset fits, DoubleRows rows)
    {
        Pack(fits, rows, rowsPerFit: 1, packed, rowsToCopy: 1, layout.Count);
        return batch.Workspace.Download(packed, fits.Count, layout.Count);
    }

    /// <summary>A square of rows for each of some fits, in one transfer.</summary>
    private double[][] ReadHessians(FitSubset fits, in WorkingSets sets, int size)
    {
        DoubleRows hessians = batch.Workspace.NewRows((long)fits.Count * size, size);
        Pack(fits, sets.Rows, sets.RowsPerFit, hessians, size, size);
        return batch.Workspace.Download(hessians, fits.Count * size, size);
    }

    private void Pack(FitSubset fits, DoubleRows source, int rowsPerFit, DoubleRows target, int rowsToCopy, int length)
    {
        var copy = new CopyRowsKernel
        {
            Fits = fits.Send(),
            Source = source,
            SourceRowsPerFit = rowsPerFit,
            Target = target,
            TargetRowsPerFit = rowsToCopy,
            Rows = rowsToCopy,
            Length = length,
            Pack = 1,
        };
        batch.Workspace.Run(copy, copy.Items);
    }
}
