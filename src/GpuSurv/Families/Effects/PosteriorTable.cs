using System.Runtime.CompilerServices;

namespace GpuSurv.Families.Effects;

/// <summary>Is handed each block's posterior while the <see cref="Integrator"/> has it.</summary>
internal interface IPosteriorReader
{
    /// <param name="block">Counted over all clusters.</param>
    /// <param name="table">The block's rows, which hold only until this returns.</param>
    /// <param name="shared">The posterior weights of the shared variable's nodes, times the cluster's weight.</param>
    void Read(int block, PosteriorTable table, ReadOnlySpan<double> shared);
}

/// <summary>One block's rows of <see cref="EffectKernel.Table"/>. Each has a value for every node.</summary>
internal readonly unsafe struct PosteriorTable(double* start, int width)
{
    /// <summary>The posterior weights, times the cluster's weight.</summary>
    public double* Weights => start;

    public EpisodeTable FirstEpisode => new(start + EffectKernel.BlockRows * width, width);

    /// <summary>A standard normal variable; <see cref="Loading.SharedVariable"/> for the shared one.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double* Variable(int variable) => start + (1 + variable) * width;
}

/// <summary>
/// One episode's rows: the derivatives of its log-likelihood given the effects, by the cumulative hazards A and D of
/// its stretches 0 and 1.
/// </summary>
internal readonly unsafe struct EpisodeTable(double* start, int width)
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double* FirstDerivative(int stretch) => start + stretch * width;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double* SecondDerivative(int stretch, int other) => start + (2 + stretch + other) * width;

    /// <summary>exp(random effect) in a strand, which is counted from the episode's first.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double* Frailty(int strand) => start + (EffectKernel.EpisodeRows + strand) * width;

    /// <summary>The block's next episode, given how many strands this one has.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public EpisodeTable Next(int strands) => new(Frailty(strands), width);
}
