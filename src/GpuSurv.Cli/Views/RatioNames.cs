namespace GpuSurv.Cli;

/// <summary>What exp(estimate) is called.</summary>
internal static class RatioNames
{
    public const string Hazard = "Hazard ratio";
    public const string Odds = "Odds ratio";

    /// <summary>For a model in which it is no familiar ratio.</summary>
    public const string Plain = "exp(estimate)";

    /// <summary>Under a transformation; null stands for none, or for several.</summary>
    public static string Of(Transform? transform)
    {
        if (transform == Transform.ProportionalHazards)
            return Hazard;
        return transform == Transform.ProportionalOdds ? Odds : Plain;
    }
}
