using GpuSurv.Contracts;

namespace GpuSurv;

/// <summary>A model for the time to one event.</summary>
public abstract record EventModel
{
    private protected EventModel() { }

    /// <summary>The family with this model's settings.</summary>
    internal abstract Family<Cohort> Family { get; }

    /// <summary>Whether this is the model that options hold when none was chosen.</summary>
    internal virtual bool IsDefault => false;
}
