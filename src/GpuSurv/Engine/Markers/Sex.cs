namespace GpuSurv.Engine.Markers;

/// <summary>A subject's sex as a sample file gives it, with PLINK's codes.</summary>
internal enum Sex : byte
{
    Unknown,
    Male,
    Female,
}

/// <summary>Reads the spellings of <see cref="Sex"/>.</summary>
internal static class SexCodes
{
    /// <summary>As in PLINK, any other text is unknown.</summary>
    public static Sex Parse(ReadOnlySpan<char> text) =>
        text switch
        {
            "1" or "M" or "m" or "male" or "Male" or "MALE" => Sex.Male,
            "2" or "F" or "f" or "female" or "Female" or "FEMALE" => Sex.Female,
            _ => Sex.Unknown,
        };
}
