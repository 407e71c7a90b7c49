namespace GpuSurv;

/// <summary>A model for the time to one event.</summary>
public abstract record EventModel
{
    private protected EventModel()
    {
    }

    /// <summary>The name that results and model files carry.</summary>
    internal abstract string Name { get; }
}
