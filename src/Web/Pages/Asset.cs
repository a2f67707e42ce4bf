using System.Security.Cryptography;
using System.Text;
using Microsoft.AspNetCore.Components;

namespace VBackup.Web.Pages;

/// <summary>A file that stands in every page. So the login needs no open route for it, and the policy can name its hash.</summary>
internal sealed class Asset
{
    public static readonly Asset Style = new("site.css", "style"), Script = new("site.js", "script");

    private Asset(string file, string tag)
    {
        using var reader = new StreamReader(typeof(Asset).Assembly.GetManifestResourceStream(file)!);
        var text = reader.ReadToEnd().ReplaceLineEndings("\n");
        Hash = $"sha256-{Convert.ToBase64String(SHA256.HashData(Encoding.UTF8.GetBytes(text)))}";
        Element = new MarkupString($"<{tag}>{text}</{tag}>");
    }

    public string Hash { get; }

    public MarkupString Element { get; }
}
