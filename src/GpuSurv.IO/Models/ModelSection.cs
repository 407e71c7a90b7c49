using System.Text.Json.Nodes;

namespace GpuSurv.IO;

/// <summary>
/// Saves and loads some optional members of <see cref="FitResult"/>. Subclasses are found by scanning.
/// </summary>
internal abstract class ModelSection
{
    /// <summary>
    /// Adds the section's members to the file's top level, if the fit has them. Numbers need not be finite.
    /// </summary>
    public abstract void Write(FitResult fit, JsonObject file);

    /// <summary>Returns the fit with the section's members, or unchanged if the file has none.</summary>
    public abstract FitResult Read(JsonField file, FitResult fit);
}
