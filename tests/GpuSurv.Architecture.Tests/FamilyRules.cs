using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;
using Microsoft.CodeAnalysis.CSharp.Syntax;

namespace GpuSurv.Architecture.Tests;

/// <summary>
/// Ways to treat one family apart from the rest without its declaration. Each rule gives its breaches.
/// </summary>
internal static class FamilyRules
{
    // Code that serves all families knows them only as these, and as their subclasses' shared members.
    private static readonly string[] Contracts =
    [
        "Family",
        "EventModel",
        "Likelihood",
        "Objective",
        "NullModel",
        "Baseline",
        "ModelFrontEnd",
    ];

    public static IEnumerable<string> Downcasts(Source source) =>
        from each in source.All<TypeSyntax>()
        where IsShared(each.Node) && IsTestedFor(each.Node)
        let type = each.Model.GetSymbolInfo(each.Node).Symbol as INamedTypeSymbol
        where type is not null && BelongsToSomeFamilies(type)
        select $"{Source.Place(each.Node)} casts to {type.Name}";

    public static IEnumerable<string> NameTests(Source source)
    {
        HashSet<object?> names =
        [
            .. source
                .Compilation.GetSymbolsWithName("ModelName", SymbolFilter.Member)
                .OfType<IFieldSymbol>()
                .Where(field => Source.FilesOf(field).Any(path => LayerRules.FamilyFolder(path) is not null))
                .Select(field => field.ConstantValue),
        ];
        foreach ((ExpressionSyntax node, SemanticModel model) in source.All<ExpressionSyntax>())
        {
            if (!IsShared(node) || !IsCompared(node))
                continue;
            Optional<object?> constant = model.GetConstantValue(node);
            if (constant.HasValue && names.Contains(constant.Value))
                yield return $"{Source.Place(node)} tests for the name '{constant.Value}'";
        }
    }

    /// <summary>Members of our own contracts that do nothing but throw.</summary>
    public static IEnumerable<string> ThrowingOverrides(Source source) =>
        from each in source.All<MemberDeclarationSyntax>()
        where each.Node.ChildNodes().Any(OnlyThrows)
        let member = each.Model.GetDeclaredSymbol(each.Node)
        where member is { IsVirtual: true } or { IsOverride: true }
        where member.ContainingType.BaseType?.Name != nameof(Stream)
        select $"{Source.Place(each.Node)}: {member.Name} only throws";

    public static IEnumerable<string> Scanning(Source source) =>
        from each in source.All<IdentifierNameSyntax>()
        where each.Node.Identifier.Text is "GetTypes" or "GetExportedTypes" or "DefinedTypes"
        select $"{Source.Place(each.Node)} scans an assembly";

    private static bool IsShared(SyntaxNode node) => LayerRules.FamilyFolder(node.SyntaxTree.FilePath) is null;

    private static bool IsTestedFor(TypeSyntax type) =>
        type.Parent switch
        {
            CastExpressionSyntax cast => cast.Type == type,
            BinaryExpressionSyntax test => test.Kind() is SyntaxKind.IsExpression or SyntaxKind.AsExpression,
            TypeArgumentListSyntax { Parent: GenericNameSyntax method } => method.Identifier.Text is "OfType" or "Cast",
            var parent => parent is PatternSyntax or CaseSwitchLabelSyntax,
        };

    private static bool IsCompared(ExpressionSyntax value) =>
        value.Parent?.Kind()
            is SyntaxKind.EqualsExpression
                or SyntaxKind.NotEqualsExpression
                or SyntaxKind.IsExpression
                or SyntaxKind.ConstantPattern
                or SyntaxKind.CaseSwitchLabel;

    private static bool BelongsToSomeFamilies(INamedTypeSymbol type)
    {
        for (INamedTypeSymbol? ancestor = type.BaseType; ancestor is not null; ancestor = ancestor.BaseType)
        {
            if (Contracts.Contains(ancestor.Name))
                return true;
        }

        return Source.FilesOf(type).Any(path => LayerRules.FamilyFolder(path) is not null);
    }

    private static bool OnlyThrows(SyntaxNode body) =>
        body
            is ArrowExpressionClauseSyntax { Expression: ThrowExpressionSyntax }
                or BlockSyntax { Statements: [ThrowStatementSyntax] };
}
