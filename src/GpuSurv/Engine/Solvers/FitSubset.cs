using GpuSurv.Runtime.Backends;

namespace GpuSurv.Engine.Solvers;

/// <summary>
/// Some of a batch's fits, in order, kept on the host and sent to the back end when they have changed.
/// </summary>
internal sealed class FitSubset(Workspace workspace, int capacity, Precision precision = Precision.Doubles)
{
    private readonly int[] fits = new int[capacity];
    private readonly int[] sent = new int[capacity];
    private readonly Ints copy = workspace.NewInts(capacity);

    public int Count { get; private set; }

    public ReadOnlySpan<int> Fits => fits.AsSpan(0, Count);

    public void Clear() => Count = 0;

    public void Add(int fit)
    {
        fits[Count] = fit;
        Count++;
    }

    public void AddIf(bool condition, int fit)
    {
        if (condition)
            Add(fit);
    }

    public void Remove(int fit)
    {
        int place = Fits.IndexOf(fit);
        Count--;
        Array.Copy(fits, place + 1, fits, place, Count - place);
    }

    /// <summary>The list on the back end. It holds until the next call.</summary>
    public FitList Send()
    {
        if (!Fits.SequenceEqual(sent.AsSpan(0, Count)))
        {
            Fits.CopyTo(sent);
            workspace.Upload(copy, Fits);
        }

        return new(copy, Count, precision);
    }
}
