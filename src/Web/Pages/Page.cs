using Microsoft.AspNetCore.Antiforgery;
using Microsoft.AspNetCore.Components;
using Microsoft.AspNetCore.Http.HttpResults;
using VBackup.Core.Reporting.Status;
using VBackup.Web.Views;

namespace VBackup.Web.Pages;

/// <summary>
/// A page as a route returns it. The templates are static methods and not components, whose parameters would have to be public.
/// Razor encodes all that they are given, so names and logs stay text.
/// </summary>
internal sealed record Page(string Title, RenderFragment Body) : IResult
{
    public int Status { get; init; } = StatusCodes.Status200OK;

    /// <summary>A page that has one keeps itself up to date.</summary>
    public Activity? Activity { get; init; }

    /// <summary>Colours the icon of its tab.</summary>
    public Health? Health { get; init; }

    public bool ExpectsNews { get; init; }

    public int? RefreshSeconds => Activity is null ? null : Activity.IsBusy || ExpectsNews ? 1 : 5;

    public static string FormToken(HttpContext context) =>
        context.RequestServices.GetRequiredService<IAntiforgery>().GetAndStoreTokens(context).RequestToken!;

    public Task ExecuteAsync(HttpContext httpContext)
    {
        var token = FormToken(httpContext);
        var content = PageLayout.Of(this, httpContext.Request.PathBase, token, httpContext.User.Identity?.IsAuthenticated == true);
        return new RazorComponentResult<PageLayout>(new { Content = content }) { StatusCode = Status }.ExecuteAsync(httpContext);
    }
}
