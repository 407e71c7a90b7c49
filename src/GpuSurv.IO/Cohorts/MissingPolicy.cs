namespace GpuSurv.IO;

/// <summary>What to do with a row whose covariate is missing.</summary>
public enum MissingPolicy
{
    /// <summary>Leave the row out, with a warning. If most rows would go, stop.</summary>
    Drop,

    /// <summary>Put the column's mean in its place; for a factor, the share of each level.</summary>
    Mean,

    /// <summary>Stop with an error that names the row.</summary>
    Refuse,
}
