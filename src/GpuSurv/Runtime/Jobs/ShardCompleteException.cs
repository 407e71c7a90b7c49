namespace GpuSurv;

/// <summary>
/// Ends a call that ran one shard of a job. Its work is saved; the result comes from <see cref="Checkpoint.Merge"/>.
/// </summary>
public sealed class ShardCompleteException : OperationCanceledException
{
    internal ShardCompleteException(string message)
        : base(message) { }
}
