using Microsoft.AspNetCore.Antiforgery;
using Microsoft.AspNetCore.Components;
using Microsoft.AspNetCore.Http.HttpResults;
using VBackup.Core.Reporting.Status;
using VBackup.Web.Views;

namespace VBackup.Web.Pages;

/// <summary>
/// A page as a route returns it.
/// The templates are static methods, because the parameters of components would have to be public.
/// Razor encodes every value in a template, so names and logs cannot become markup.
/// </summary>
internal sealed record Page(string Title, RenderFragment Body) : IResult
{
    public int Status { get; init; } = StatusCodes.Status200OK;

    /// <summary>What vbackup is doing. A page with an activity shows banners and keeps itself up to date.</summary>
    public Activity? Activity { get; init; }

    /// <summary>The health that colours the icon of the page's tab.</summary>
    public Health? Health { get; init; }

    public bool ExpectsChange { get; init; }

    public int? RefreshSeconds => this switch
    {
        { Activity: null } => null,
        { Activity.IsBusy: true } or { ExpectsChange: true } => 1,
        _ => 5,
    };

    public static string FormToken(HttpContext context) =>
        context.RequestServices.GetRequiredService<IAntiforgery>().GetAndStoreTokens(context).RequestToken!;

    public Task ExecuteAsync(HttpContext httpContext)
    {
        var token = FormToken(httpContext);
        var isLoggedIn = !httpContext.User.IsAnonymous();
        var content = PageLayout.Of(this, httpContext.Request.PathBase, token, isLoggedIn);
        var result = new RazorComponentResult<PageLayout>(new { Content = content }) { StatusCode = Status };
        return result.ExecuteAsync(httpContext);
    }
}
