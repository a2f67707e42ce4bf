using System.Security.Cryptography;
using System.Text;
using Microsoft.AspNetCore.Components;

namespace VBackup.Web.Pages;

/// <summary>
/// A style sheet or script that is inlined in every page.
/// The login page then needs no open route for the file, and the content security policy can name its hash.
/// </summary>
internal sealed class Asset
{
    public static readonly Asset Style = new("site.css", "style");
    public static readonly Asset Script = new("site.js", "script");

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
