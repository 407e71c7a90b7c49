using GpuSurv.Analyses.Fitting;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Analyses.Curves;

/// <summary>
/// The warnings about single curves. Hundreds of groups may share a fault, so only the first few of each kind are
/// spelt out, and one more warning lists the rest.
/// </summary>
internal sealed class GroupWarnings(Job job)
{
    private const int MostSpeltOut = 4;

    private readonly OrderedDictionary<string, List<string>> labelsByKind = [];

    /// <param name="label">The group's.</param>
    /// <param name="warning">In full.</param>
    /// <param name="kind">What all such curves have in common, as the end of "These curves also …".</param>
    public void Add(string label, string warning, string kind)
    {
        labelsByKind.TryAdd(kind, []);
        labelsByKind[kind].Add($"'{label}'");
        if (labelsByKind[kind].Count <= MostSpeltOut)
            job.Warn(warning);
    }

    public void ListTheRest()
    {
        foreach ((string kind, List<string> labels) in labelsByKind)
        {
            if (labels.Count > MostSpeltOut)
                job.Warn($"These curves also {kind}: {FitDescription.List([.. labels.Skip(MostSpeltOut)])}.");
        }
    }
}
