namespace GpuSurv.Data.Cohorts;

/// <summary>
/// The ids of subjects who come with a family's id, as in PLINK. Where two families share a member's id, every
/// subject's id is the family's and the member's together, so that whatever groups rows by id keeps the two apart.
/// </summary>
internal static class FamilyIds
{
    /// <summary>PLINK's ids hold no blanks, so a space joins them without ambiguity.</summary>
    public static string Join(string family, string member) => $"{family} {member}";

    /// <summary>
    /// The id within the family (IID), from an id that may or may not have been joined to the family's.
    /// </summary>
    public static string Member(string family, string id) =>
        id.StartsWith($"{family} ", StringComparison.Ordinal) ? id[(family.Length + 1)..] : id;
}
