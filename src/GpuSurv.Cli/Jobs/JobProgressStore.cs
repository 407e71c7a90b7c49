using GpuSurv.IO;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Cli;

/// <summary>Claims the --out folder for a run, and keeps its checkpoint there until the results are written.</summary>
internal sealed class JobProgressStore : IDisposable
{
    private readonly FolderLock? claim;

    public JobProgressStore(ToolCommand command, Invocation invocation, bool merge)
    {
        var shard = JobFlags.ShardOf(invocation);
        if (invocation.Text(Flags.Out) is not { } folder)
        {
            invocation.Refuse("without --out, the folder that the shards share", JobFlags.Shard);
            return;
        }

        if (shard is not null)
            JobRecipe.RequireInputs(invocation);
        if (JobFlags.AppliesTo(command) && JobRecipe.CanIdentify(invocation))
            Checkpoint = new(folder, () => JobRecipe.Header(invocation, shard), shard, merge);
        else
            claim = new(folder, shared: false);
        if (shard is not null)
            return;
        if (File.Exists(Path.Combine(folder, Checkpoint.FileName)) && Checkpoint is not null)
            invocation.Note($"Going on from the work saved in {folder}");

        // Nobody else is writing here, so any drafts are those of a run that was killed.
        Drafts.RemoveAbandoned(folder);
    }

    public Checkpoint? Checkpoint { get; }

    public void Dispose()
    {
        Checkpoint?.Dispose();
        claim?.Dispose();
    }
}
