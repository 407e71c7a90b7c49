using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp.Syntax;

namespace GpuSurv.Architecture.Tests;

/// <summary>Which of the library's folders may use which. Each rule gives its breaches.</summary>
internal static class LayerRules
{
    private const string Library = "src/GpuSurv/";

    // From the top down.
    private static readonly string[] Layers =
    [
        "Studies",
        "Api",
        "Catalog",
        "Families",
        "Analyses",
        "Contracts",
        "Engine",
        "Runtime",
        "Data",
    ];

    // The onset of the two-phase model is a piecewise hazard, with the same default cuts.
    private static readonly (string User, string Used)[] FamiliesThatBuildOnOthers = [("TwoPhase", "Hazard")];

    public static IEnumerable<string> FilesOutsideLayers(Source source) =>
        source.Files.Select(model => model.SyntaxTree.FilePath).Where(path => InLibrary(path) && DepthOf(path) < 0);

    /// <summary>
    /// A partial type belongs to the lowest layer that declares it, and each member to its own file's.
    /// </summary>
    public static IEnumerable<string> UpwardReferences(Source source) =>
        References(source)
            .Where(use => use.Declarations.Max(DepthOf) < DepthOf(use.Node.SyntaxTree.FilePath))
            .Select(use => $"{Source.Place(use.Node)} uses {use.Symbol.Name} of {use.Declarations[0]}");

    public static IEnumerable<string> ReferencesBetweenFamilies(Source source) =>
        from use in References(source)
        let user = FamilyFolder(use.Node.SyntaxTree.FilePath)
        let used = FamilyFolder(use.Declarations[0])
        where user is not null && used is not null && user != used && !FamiliesThatBuildOnOthers.Contains((user, used))
        select $"{Source.Place(use.Node)} uses {use.Symbol.Name} of the {used} family";

    /// <summary>
    /// Public types keep the root namespace. The others take their folder's, so usings show what a file touches.
    /// </summary>
    public static IEnumerable<string> MisplacedNamespaces(Source source) =>
        from each in source.All<BaseTypeDeclarationSyntax>()
        let path = each.Node.SyntaxTree.FilePath
        where InLibrary(path)
        let type = (INamedTypeSymbol)each.Model.GetDeclaredSymbol(each.Node)!
        where type.ContainingType is null
        let folder = path["src/".Length..path.LastIndexOf('/')].Replace('/', '.')
        let wanted = type.DeclaredAccessibility == Accessibility.Public ? "GpuSurv" : folder
        where type.ContainingNamespace.ToDisplayString() != wanted
        select $"{Source.Place(each.Node)}: {type.Name} belongs in the namespace {wanted}";

    /// <summary>The folder under Families in any project, such as "Hazard"; null for a file of no family.</summary>
    public static string? FamilyFolder(string path) =>
        path.Split('/') is ["src", _, "Families", var family, _, ..] ? family : null;

    private static bool InLibrary(string path) => path.StartsWith(Library, StringComparison.Ordinal);

    private static int DepthOf(string path) => Array.IndexOf(Layers, path.Split('/')[2]);

    private static IEnumerable<(SyntaxNode Node, ISymbol Symbol, string[] Declarations)> References(Source source) =>
        from each in source.All<SimpleNameSyntax>()
        where InLibrary(each.Node.SyntaxTree.FilePath) && !each.Node.IsVar
        let symbol = each.Model.GetSymbolInfo(each.Node).Symbol
        where symbol is not (null or INamespaceSymbol)
        let declarations = Source.FilesOf(symbol).Where(InLibrary).ToArray()
        where declarations.Length > 0
        select ((SyntaxNode)each.Node, symbol, declarations);
}
