namespace VBackup.Core.Configuration.Loading;

/// <summary>The keys of <c>labels</c> in the base file.</summary>
internal sealed record LabelOptions
{
    [Shorthand]
    public bool Enabled { get; init; } = true;

    public string Prefix { get; init; } = "vbackup";
}
