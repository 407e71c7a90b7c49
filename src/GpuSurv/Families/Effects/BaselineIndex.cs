namespace GpuSurv.Families.Effects;

/// <summary>Numbers the baselines: one for each type of event, stratum after stratum.</summary>
internal readonly record struct BaselineIndex(int Types, int Strata)
{
    public int Count => Types * Strata;

    public int Of(int stratum, int type) => stratum * Types + type;

    public int Of(in Episode episode) => Of(episode.Stratum, episode.Type);

    public int StratumOf(int baseline) => baseline / Types;

    public int TypeOf(int baseline) => baseline % Types;
}
