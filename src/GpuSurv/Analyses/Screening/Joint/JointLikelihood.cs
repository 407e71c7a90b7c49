using GpuSurv.Contracts;
using GpuSurv.Engine.Designs;
using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Analyses.Screening.Joint;

/// <summary>A model with every candidate marker after its covariates.</summary>
internal sealed class JointLikelihood : ExtendedLikelihood
{
    private readonly ExtensibleModel model;
    private readonly MarkerColumns markers;
    private readonly double[][] covariates;

    public JointLikelihood(ExtensibleModel model, MarkerColumns markers, Workspace workspace)
        : base(model.Likelihood, markers.Columns)
    {
        this.model = model;
        this.markers = markers;
        covariates = [.. model.Design.Columns.Select((_, j) => model.Column(j, workspace))];
    }

    /// <summary>What lets markers into each fit; null if all may enter.</summary>
    public IndependenceScreen? Screen { get; set; }

    public override Objective CreateObjective(Batch batch) =>
        model.CreateObjective(batch, new JointDesign(batch, this, covariates, markers, Screen?.Allowed(batch)));

    public override FitResult Complete(FitResult result, Solution solution, Job job)
    {
        if (model.HasParametricBaseline)
            return base.Complete(result, solution, job);
        int[] kept = ParametersInUse(solution.Parameters);
        double[] parameters = Array.ConvertAll(kept, j => solution.Parameters[j]);
        return Unpacked(kept, job).Complete(result, solution with { Parameters = parameters, Information = null }, job);
    }

    /// <summary>From the model that has only the markers in use, which needs an information of its own.</summary>
    public override RowScores? Scores(Solution solution, Job job)
    {
        int[] kept = ParametersInUse(solution.Parameters);
        int[] wanted = Array.ConvertAll(solution.Information!.Parameters, j => Array.BinarySearch(kept, j));
        if (Array.Exists(wanted, place => place < 0))
            return null;
        using var local = new Job(job.Backend, null, job.Cancellation);
        Likelihood unpacked = Unpacked(kept, local);
        var layout = ParameterLayout.Free(
            local.Workspace,
            unpacked,
            [.. wanted.Where(j => j < unpacked.Columns.Count)]
        );

        // Any point meets this tolerance, so the solver takes no step.
        var plan = new FitPlan(Array.ConvertAll(kept, j => solution.Parameters[j]))
        {
            Tolerance = Penalty.Wall,
            WantsInformation = true,
            WantsStrata = true,
        };
        Solution same = new BatchRunner(local, unpacked, new()).Run(layout, default, [plan])[0][^1];
        if (same.Information is not { } information || unpacked.Scores(same, local) is not { } scores)
            return null;
        return new(Array.ConvertAll(wanted, j => scores.ByParameter[Array.IndexOf(information.Parameters, j)]));
    }

    private bool IsMarker(int parameter) => parameter >= covariates.Length && parameter < Columns.Count;

    /// <summary>All but those of the markers that have no effect.</summary>
    private int[] ParametersInUse(double[] parameters) =>
        [.. Enumerable.Range(0, parameters.Length).Where(j => !IsMarker(j) || parameters[j] != 0)];

    /// <summary>The model over a dense design with some of the parameters.</summary>
    private Likelihood Unpacked(int[] parameters, Job job) =>
        model.With(
            [.. parameters.Where(IsMarker).Select(j => (Columns[j], markers.Unpack(j - covariates.Length)))],
            job
        );
}
