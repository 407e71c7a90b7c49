namespace GpuSurv;

// The options belong to the lowest layer. Only this one is declared here, since it names a checkpoint.
public abstract partial record RunOptions
{
    /// <summary>Where to save finished work, and to find work saved earlier. By default, nothing is saved.</summary>
    public Checkpoint? Checkpoint { get; init; }
}
