package picture

import (
	"fmt"
	"math"
)

// route is the line of one link, as SVG path data, and the point of it that lies furthest out.
type route struct {
	path string
	apex point
}

func (p point) String() string {
	return fmt.Sprintf("%d %d", int(math.Round(p.x)), int(math.Round(p.y)))
}

// route draws the link that is the nth of count between its two boxes.
func (l link) route(nth, count int, inRings bool) route {
	low, high := l.from, l.to
	if low.tier > high.tier || low.tier == high.tier && low.x > high.x {
		low, high = high, low
	}
	aside := 2 * railGap * (float64(nth) - float64(count-1)/2)
	top := point{low.x, low.y - low.height/2}
	switch {
	case low == high:
		rise := float64(2*railGap + stackGap*nth)
		return arch(point{top.x - railGap, top.y}, point{top.x + railGap, top.y}, rise)
	case low.stacked:
		rail, fork := low.x-low.width/2-railGap+2, high.y+high.height/2+railGap
		return route{fmt.Sprintf("M%vL%vL%vL%vL%v", high.point, point{high.x, fork}, point{rail, fork}, point{rail, low.y}, low.point), low.point}
	case inRings && low.tier == high.tier:
		// A chord bends to the centre, which takes it clear of the boxes between its ends.
		return bow(low.point, high.point, 0.6, aside)
	case inRings:
		return bow(low.point, high.point, 1, aside)
	case low.tier == high.tier:
		return arch(top, point{high.x, high.y - high.height/2}, min(railGap+math.Pow(high.x-low.x, 0.8), low.headroom)+float64(stackGap*nth))
	}
	return bow(top, point{high.x, high.y + high.height/2}, 1, aside)
}

func arch(a, b point, rise float64) route {
	inset := (b.x - a.x) / 8
	return route{fmt.Sprintf("M%vC%v %v %v", a, point{a.x + inset, a.y - rise}, point{b.x - inset, b.y - rise}, b), point{a.x, a.y - rise*3/4}}
}

// bow is a curve whose middle is scaled toward the origin, and moved aside.
func bow(a, b point, scale, aside float64) route {
	if scale == 1 && aside == 0 {
		return route{fmt.Sprintf("M%vL%v", a, b), a}
	}
	length := math.Hypot(b.x-a.x, b.y-a.y)
	pull := point{scale*(a.x+b.x)/2 + aside*(b.y-a.y)/length, scale*(a.y+b.y)/2 - aside*(b.x-a.x)/length}
	return route{fmt.Sprintf("M%vQ%v %v", a, pull, b), pull}
}
